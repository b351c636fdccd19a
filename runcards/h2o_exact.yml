# H2O with exact gradients, from Hartree-Fock in its sector.
ansatz:
  initial: "11111111110000"
  sector: auto
objective:
  hamiltonian: {file: h2o.txt}    # STO-3G, in hartree
  optimum: -75.012578241091       # full CI
