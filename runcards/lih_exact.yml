# LiH on 12 qubits with exact gradients, from a random state.
seed: 1
ansatz:
  initial: random                 # or the Hartree-Fock state, "111100000000"
objective:
  hamiltonian: {file: lih.txt}    # STO-3G at 1.5949 Å, in hartree
  optimum: -7.882403410336        # full CI
