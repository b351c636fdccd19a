# Three steps of H2 on qibolab's dummy platform: it tests the plumbing, and its bits are random.
ansatz:
  initial: "1100"
  sector: auto
objective:
  hamiltonian: {file: h2.txt}
gradient:
  estimator: signed-branch
  nshots: 20000
optimizer:
  max_steps: 3
target:
  backend: qibolab
  platform: dummy
