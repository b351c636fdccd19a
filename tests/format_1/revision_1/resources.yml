task: resources
ansatz: {nqubits: 2}
