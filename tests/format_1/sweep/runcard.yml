task: optimize
seed: 0
ansatz: {initial: random, normalize: false}
objective:
  type: energy
  hamiltonian: {file: chain.txt}
gradient: {allocation: variance}
optimizer: {max_steps: 200, tolerance: 1.0e-07}
target:
  backend: qibojit
  mitigation: []
sweep:
  seed: [0, 1]
