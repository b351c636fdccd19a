# H2 rehearsed on a noisy five-qubit star, with readout mitigation and zero-noise extrapolation.
seed: 1
ansatz:
  initial: "1100"
objective:
  hamiltonian: {file: h2.txt}
  optimum: -1.137270174661
optimizer:
  max_steps: 40
  total_shots: 2e6
target:
  backend: qibojit
  connectivity: [[0, 2], [1, 2], [2, 3], [2, 4]]    # or, with qibolab installed, platform: dummy
  noise: {one_qubit: 0.001, two_qubit: 0.01, readout: 0.02}
  mitigation: [readout, zne]
