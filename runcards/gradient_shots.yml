# Five estimators on H2 at one random state: error against shots, bias and error bars.
task: gradient
objective:
  hamiltonian: {file: h2.txt}
sweep:
  gradient.estimator: [signed-branch, symmetric, index-free, reverse, parameter-shift]
  gradient.nshots: [1e3, 1e4, 1e5, 1e6]
  # One component holds nine tenths of parameter shift's error, so its slope needs many seeds.
  seed: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19,
         20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31, 32, 33, 34, 35, 36, 37, 38, 39]
