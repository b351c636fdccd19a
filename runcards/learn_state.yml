# Learning a three-qubit state from shots.
objective:
  type: infidelity
  state: [0, 1, 1j, 0, -1, 0, 0, 0]   # or {file: target.npy}
  normalize: true
gradient:
  estimator: symmetric
optimizer:
  precision: 1e-3                     # of the infidelity, with 95% confidence
