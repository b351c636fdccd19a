ansatz: {nqubits: 3}
objective:
  hamiltonian: {model: tfim, h: 1}
  optimum: -4
