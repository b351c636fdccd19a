name: sweep
task: optimize
seed: 0
ansatz: {normalize: false}
objective:
  type: energy
  hamiltonian: {terms: Z0 Z1 + 0.5 X0 + 0.3 X1}
  optimum: -1.2806248474865698
gradient: {estimator: reverse, allocation: variance}
optimizer: {max_steps: 1, total_shots: 20000, tolerance: 1.0e-06}
target:
  backend: tree
  mitigation: []
sweep:
  optimizer.max_steps: [1, 6]
