name: exact
task: optimize
seed: 0
ansatz: {nqubits: 3, kind: real, initial: random, normalize: false}
objective:
  type: energy
  hamiltonian: {model: tfim, h: 1.0}
  optimum: -4.0
gradient: {estimator: exact, allocation: variance}
optimizer: {method: lbfgs, max_steps: 200, tolerance: 1.0e-06}
