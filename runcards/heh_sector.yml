# HeH+ in the sector of Hartree-Fock; over all states the minimum is another ion's, -3.0135.
ansatz:
  initial: "1100"
  sector: auto
objective:
  hamiltonian: {file: heh_plus.txt}   # STO-3G at 0.772 Å, in hartree
  optimum: -2.851024029977            # full CI with two electrons
