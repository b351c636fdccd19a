# A two-qubit gradient on qibolab's pulse-level emulator (needs the emulator extra).
task: gradient
ansatz:
  initial: [0.47416, 0.73846, -0.28214, 0.38761]
objective:
  hamiltonian: {terms: "Z0 + 0.5 Z0 Z1 - 0.7 Y0 Y1 + 0.3 X0"}
gradient:
  nshots: 50000
target:
  backend: qibolab
  platform: hopf_emulator
