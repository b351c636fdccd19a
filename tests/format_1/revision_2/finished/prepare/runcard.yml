name: prepare
task: prepare
seed: 0
ansatz:
  nqubits: 2
  kind: real
  initial: ['0.6', '0', '0', '0.8']
  normalize: false
gradient: {allocation: variance}
optimizer: {tolerance: 1.0e-06}
target:
  backend: qibojit
  synthesis: compact
  mitigation: []
