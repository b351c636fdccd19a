# Learning a three-qubit state from shots.
objective:
  type: infidelity
  state: [0, 1, 1j, 0, -1, 0, 0, 0]   # or {file: target.npy}
  normalize: true
gradient:
  estimator: symmetric
optimizer:
  total_shots: 1e6
