# HeH+ kept at two electrons; without hamming_weight the minimum is another ion's, -3.0135.
ansatz:
  hamming_weight: 2
objective:
  hamiltonian: {file: heh_plus.txt}   # STO-3G at 0.772 Å, in hartree
  optimum: -2.851024029977            # full CI with two electrons
