# The same study with complex states and scramblers, at six qubits.
ansatz:
  nqubits: 6
  kind: complex
objective:
  type: stress
optimizer:
  max_steps: 200
sweep:
  objective.task: [parent, hamming, small-gap, single-fisher, qfi-extremal, balanced-fisher]
  optimizer.method: [adam, mottonen-adam, cg, bb, lbfgs]
  seed: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]
