# The best four-qubit probe under dephasing, beside the GHZ state and the product state.
ansatz: {nqubits: 4}
objective:
  type: qfi                      # the generator defaults to the sum of Z/2
sweep:
  objective.dephasing: [0, 0.025, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.3]    # the chance of a Z on each qubit
  probe:
    best: {task: optimize}
    GHZ:                         # the task gradient evaluates its start, and takes no step
      task: gradient
      ansatz: {initial: [1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1], normalize: true}
    product:
      task: gradient
      ansatz: {initial: [1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1], normalize: true}
