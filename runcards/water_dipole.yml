# Water's energy, dipole and natural occupations, from its geometry. It needs the extra pyscf.
ansatz: {spin: 0}
objective:
  hamiltonian: {molecule: "O 0 0 0.1173; H 0 0.7572 -0.4692; H 0 -0.7572 -0.4692", basis: sto-3g}
