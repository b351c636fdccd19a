# Five estimators on HeH+ at one state of its sector: error against shots, bias and error bars.
task: gradient
ansatz:
  initial: [0, 0, 0, 0.3, 0, 0, -0.5, 0, 0, 0.4, 0, 0, 0.7, 0, 0, 0]
  normalize: true
  sector: auto
objective:
  hamiltonian: {file: heh_plus.txt}
sweep:
  gradient.estimator: [signed-branch, symmetric, index-free, reverse, parameter-shift]
  gradient.nshots: [1e3, 1e4, 1e5, 1e6]
  # Three free angles share the error, so its slope needs many seeds.
  seed: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19,
         20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31, 32, 33, 34, 35, 36, 37, 38, 39]
