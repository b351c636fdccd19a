# An H4 chain's gap against the shots, for each estimator (try --jobs 2).
ansatz:
  initial: "11110000"
  sector: auto
objective:
  hamiltonian: {file: h4_chain.txt}   # STO-3G, 1.2 Å apart, in hartree
  optimum: -2.1026084810              # full CI
target:
  backend: tree                       # the circuits' distributions, without their gates
sweep:
  gradient.estimator: [signed-branch, symmetric, index-free, reverse, parameter-shift]
  optimizer.total_shots: [1e5, 1e6, 1e7, 1e8]
  seed: [0, 1, 2, 3, 4]
