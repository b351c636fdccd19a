# H2's dissociation curve from sampled gradients, in its sector.
ansatz:
  initial: "1100"
  sector: auto
gradient:
  estimator: signed-branch
optimizer:
  precision: 1.6e-3               # chemical accuracy at each point, with 95% confidence
sweep:                            # with one seed for all, the points would share their shot noise
  bond_length:                    # in Å. STO-3G and Jordan-Wigner, by PySCF and OpenFermion; each optimum is full CI
    0.4: {objective.hamiltonian.file: h2_040.txt, objective.optimum: -0.9141497046, seed: 0}
    0.5: {objective.hamiltonian.file: h2_050.txt, objective.optimum: -1.0551597945, seed: 1}
    0.6: {objective.hamiltonian.file: h2_060.txt, objective.optimum: -1.1162860069, seed: 2}
    0.7: {objective.hamiltonian.file: h2_070.txt, objective.optimum: -1.1361894541, seed: 3}
    0.8: {objective.hamiltonian.file: h2_080.txt, objective.optimum: -1.1341476667, seed: 4}
    1.0: {objective.hamiltonian.file: h2_100.txt, objective.optimum: -1.1011503302, seed: 5}
    1.2: {objective.hamiltonian.file: h2_120.txt, objective.optimum: -1.0567407463, seed: 6}
    1.5: {objective.hamiltonian.file: h2_150.txt, objective.optimum: -0.9981493535, seed: 7}
    2.0: {objective.hamiltonian.file: h2_200.txt, objective.optimum: -0.9486411122, seed: 8}
    2.5: {objective.hamiltonian.file: h2_250.txt, objective.optimum: -0.9360549200, seed: 9}
