"""LiH on 12 qubits with exact gradients, beside scipy's eigensolver."""

from pathlib import Path

from scipy.sparse.linalg import LinearOperator, eigsh

import qibo_hopf as qh

hamiltonian = qh.PauliSum.read(Path(__file__).parents[1] / "runcards" / "lih.txt")
result = qh.minimize(qh.Energy(hamiltonian), qh.HopfChart(12), seed=1)

print(f"lbfgs: {result.value:.10f} after {result.nevaluations} evaluations ({result.status})")
print(f"eigsh: {eigsh(LinearOperator((4096, 4096), hamiltonian.__matmul__), 1, which='SA')[0][0]:.10f}")
