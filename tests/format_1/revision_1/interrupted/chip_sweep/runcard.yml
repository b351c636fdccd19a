task: optimize
seed: 0
ansatz: {initial: random, normalize: false}
objective:
  type: energy
  hamiltonian: {terms: Z0 Z1 + 0.5 X0 + 0.3 X1}
  optimum: -1.2806248474865698
gradient: {allocation: variance}
optimizer: {max_steps: 4, tolerance: 1.0e-06}
target:
  backend: qibojit
  connectivity:
  - [0, 1]
  mitigation: []
sweep:
  seed: [0, 1]
