# The five lowest states of an H4 chain that share the symmetries of Hartree-Fock.
ansatz:
  initial: "11110000"
  sector: auto
objective:
  hamiltonian: {file: h4_chain.txt}   # STO-3G, 1.2 Å apart, in hartree
  optimum: -2.1026084810              # full CI
optimizer:
  states: 5
