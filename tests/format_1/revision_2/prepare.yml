task: prepare
ansatz: {initial: [0.6, 0, 0, 0.8]}
