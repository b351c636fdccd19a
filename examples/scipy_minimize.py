"""scipy's own minimizer on our value and gradient."""

import numpy as np
from scipy.optimize import minimize

import qibo_hopf as qh

hamiltonian = qh.spin_model("tfim", 3, h=1.0) + 0.5 * qh.PauliSum.parse("Z0 Z2")
energy = qh.Energy(hamiltonian)
chart = qh.HopfChart(3)

found = minimize(
    lambda theta: qh.value(energy, chart, theta).value,
    np.full(chart.nparams, 0.5),
    jac=lambda theta: qh.gradient(energy, chart, theta).coordinate,
    method="BFGS",
)

print(f"scipy:        {found.fun:.8f} after {found.nfev} values")
print(f"diagonalised: {np.linalg.eigvalsh(hamiltonian.matrix().toarray())[0]:.8f}")
