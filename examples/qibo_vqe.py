"""Qibo's own VQE on the Hopf ansatz. The parameters that it returns are θ, so the chart gives their state."""

import numpy as np
from qibo.hamiltonians import TFIM
from qibo.models import VQE

import qibo_hopf as qh

hamiltonian = TFIM(3, h=1.0)
chart = qh.HopfChart(3)
_, theta, _ = VQE(qh.ansatz(chart), hamiltonian).minimize(np.full(chart.nparams, 0.5), method="BFGS")

state = chart.state(theta)
print(f"found: {(state @ hamiltonian.matrix @ state).real:.6f}")
print(f"exact: {hamiltonian.eigenvalues()[0]:.6f}")
print(f"overlap with the ground state: {abs(state @ hamiltonian.ground_state()):.6f}")
