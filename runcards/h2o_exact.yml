# H2O on 14 qubits with exact gradients, from Hartree-Fock.
ansatz:
  initial: "11111111110000"
  hamming_weight: 10
objective:
  hamiltonian: {file: h2o.txt}    # STO-3G, in hartree
  optimum: -75.012578241091       # full CI
