name: resources
task: resources
seed: 0
ansatz: {nqubits: 2, kind: real, initial: random, normalize: false}
gradient: {allocation: variance}
optimizer: {tolerance: 1.0e-06}
target:
  backend: qibojit
  synthesis: schedule
  mitigation: []
