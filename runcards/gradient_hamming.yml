# Finite-shot gradients of the six-qubit scrambled Hamming task.
task: gradient
ansatz:
  nqubits: 6
objective:
  type: stress
  task: hamming
target:
  backend: tree                   # the circuits' distributions, without their gates
sweep:
  gradient.estimator: [signed-branch, symmetric, index-free, parameter-shift]
  gradient.nshots: [1e3, 1e4, 1e5, 1e6]
  seed: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]
