# N2's lowest singlet and triplet out to 3 Å, with six electrons in six orbitals. It needs the extra pyscf.
objective:
  hamiltonian: {molecule: "N 0 0 0; N 0 0 1", basis: sto-3g, active: [6, 6]}
sweep:
  objective.hamiltonian.scale: [1.0, 1.1, 1.2, 1.3, 1.4, 1.6, 1.8, 2.0, 2.3, 2.6, 3.0]    # the bond, in Å
  ansatz.spin: [0, 1]
