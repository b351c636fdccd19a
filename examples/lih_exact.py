"""LiH in its sector with exact gradients, beside scipy's eigensolver on all 12 qubits."""

from pathlib import Path

from scipy.sparse.linalg import eigsh

import qibo_hopf as qh

hamiltonian = qh.PauliSum.read(Path(__file__).parents[1] / "runcards" / "lih.txt")
result = qh.minimize(qh.Energy(hamiltonian), qh.HopfChart(12), "111100000000", sector="auto")

print(f"lbfgs: {result.value:.10f} after {result.nevaluations} evaluations, among {result.sector}")
print(f"eigsh: {eigsh(hamiltonian.matrix(), 1, which='SA')[0][0]:.10f}")
