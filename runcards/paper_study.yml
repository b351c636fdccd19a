# The paper's study: five sizes, six tasks, five methods and ten starts (try --jobs 2).
ansatz:
  kind: real
objective:
  type: stress
optimizer:
  max_steps: 200
  protocol: default               # or paper: no step or restart that the paper does not have
sweep:
  ansatz.nqubits: [6, 7, 8, 9, 10]
  objective.task: [parent, hamming, small-gap, single-fisher, qfi-extremal, balanced-fisher]
  optimizer.method: [adam, mottonen-adam, cg, bb, lbfgs]
  seed: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]
