# Five estimators on H2 at one random state: error against shots, bias and error bars.
task: gradient
objective:
  hamiltonian: {file: h2.txt}
sweep:
  gradient.estimator: [signed-branch, symmetric, index-free, reverse, parameter-shift]
  gradient.nshots: [1e3, 1e4, 1e5, 1e6]
  seed: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]
