task: optimize
seed: 0
ansatz: {nqubits: 2, kind: real, initial: '01', normalize: false}
objective:
  type: energy
  hamiltonian: {file: chain.txt}
gradient: {estimator: signed-branch, nshots: 10000, allocation: variance}
optimizer: {method: adam, max_steps: 40, tolerance: 1.0e-07}
target:
  backend: tree
  synthesis: schedule
  mitigation: []
