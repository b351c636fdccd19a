# ⟨Z0·Zk⟩ along an antiferromagnetic Heisenberg ladder of four rungs, from shots. One circuit measures all seven.
seed: 1
ansatz: {initial: "01100110", sector: auto}
objective:
  hamiltonian:
    model: heisenberg
    coupling_constants: -1
    edges: [[0, 1], [2, 3], [4, 5], [6, 7], [0, 2], [2, 4], [4, 6], [1, 3], [3, 5], [5, 7]]    # rungs, then legs
observables:
  z0z1: {terms: Z0 Z1}
  z0z2: {terms: Z0 Z2}
  z0z3: {terms: Z0 Z3}
  z0z4: {terms: Z0 Z4}
  z0z5: {terms: Z0 Z5}
  z0z6: {terms: Z0 Z6}
  z0z7: {terms: Z0 Z7}
gradient: {estimator: reverse}
optimizer: {total_shots: 1e7}
target: {backend: tree}
