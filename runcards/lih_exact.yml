# LiH with exact gradients, from Hartree-Fock in its sector.
ansatz:
  initial: "111100000000"
  sector: auto
objective:
  hamiltonian: {file: lih.txt}    # STO-3G at 1.5949 Å, in hartree
  optimum: -7.882403410336        # full CI
