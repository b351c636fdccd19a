objective:
  hamiltonian: {terms: Z0 Z1 + 0.5 X0 + 0.3 X1}
  optimum: -1.2806248474865698
optimizer: {max_steps: 4}
target:
  connectivity: [[0, 1]]
sweep:
  seed: [0, 1]
