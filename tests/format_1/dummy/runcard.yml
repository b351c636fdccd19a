task: optimize
seed: 0
ansatz: {nqubits: 2, kind: real, initial: random, normalize: false}
objective:
  type: energy
  hamiltonian: {file: chain.txt}
gradient: {estimator: index-free, nshots: 1400, allocation: uniform}
optimizer: {method: sgd, max_steps: 2, tolerance: 1.0e-07}
target:
  backend: qibolab
  platform: dummy
  synthesis: compact
  mitigation: []
