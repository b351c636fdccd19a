objective:
  hamiltonian: {terms: Z0 Z1 + 0.5 X0 + 0.3 X1}
  optimum: -1.2806248474865698
gradient: {estimator: reverse}
optimizer: {total_shots: 1e5}
target: {backend: tree}
