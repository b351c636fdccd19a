# The Fisher information of a Ramsey parity readout reaches the Heisenberg limit n^2.
objective:
  type: ramsey                      # the generator defaults to the sum of Z/2
  phi: 0.3
sweep:
  ansatz.nqubits: [2, 3, 4, 5, 6, 7, 8]
