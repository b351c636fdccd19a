task: optimize
seed: 0
ansatz:
  nqubits: 2
  kind: real
  initial: {file: printed.txt}
  normalize: false
objective:
  type: energy
  hamiltonian: {terms: Z0 Z1 + 0.5 X0 + 0.3 X1}
  optimum: -1.2806248474865698
gradient: {estimator: exact, allocation: variance}
optimizer: {method: lbfgs, max_steps: 200, tolerance: 1.0e-06}
target:
  backend: qibojit
  synthesis: schedule
  mitigation: []
