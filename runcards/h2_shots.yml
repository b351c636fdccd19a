# H2's ground state from the paper's sampled gradient circuits on qibojit.
task: optimize
seed: 1
ansatz:
  initial: "1100"                 # the Hartree-Fock state
objective:
  hamiltonian: {file: h2.txt}     # STO-3G at 0.7414 Å, in hartree
  optimum: -1.137270174661        # full CI; used only to report the gap
gradient:
  estimator: signed-branch
optimizer:
  precision: 1.6e-3               # chemical accuracy, with 95% confidence; the run chooses its shots
target:
  backend: qibojit
