task: optimize
seed: 0
ansatz: {nqubits: 2, kind: real, initial: random, normalize: false}
objective:
  type: energy
  hamiltonian: {file: chain.txt}
gradient: {estimator: exact, allocation: variance}
optimizer: {method: adam, max_steps: 200, tolerance: 1.0e-07}
target:
  backend: qibojit
  synthesis: schedule
  mitigation: []
