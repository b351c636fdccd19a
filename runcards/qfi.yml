# The quantum Fisher information reaches the Heisenberg limit n^2.
objective:
  type: qfi                      # the generator defaults to the sum of Z/2
sweep:
  ansatz.nqubits: [2, 3, 4, 5, 6, 7, 8]
