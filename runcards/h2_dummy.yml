# Three steps of H2 on qibolab's dummy platform: it tests the plumbing, and its bits are random.
ansatz:
  initial: "1100"
objective:
  hamiltonian: {file: h2.txt}
gradient:
  nshots: 20000
optimizer:
  max_steps: 3
target:
  backend: qibolab
  platform: dummy
