"""A four-qubit chain with XY − YX couplings: its complex ground state, and a Qibo circuit that makes it."""

import numpy as np

import qibo_hopf as qh

bonds = [f"X{q} Y{q + 1} - Y{q} X{q + 1} + 0.5 Z{q} Z{q + 1}" for q in range(3)]
hamiltonian = qh.PauliSum.parse(" + ".join(bonds) + " + 0.3 X0")
chart = qh.HopfChart(4, "complex")
result = qh.minimize(qh.Energy(hamiltonian), chart, seed=1)
state = qh.state_circuit(chart, result.theta, "compact")().state()

print(f"circuit:      {np.vdot(state, hamiltonian @ state).real:.10f}")
print(f"diagonalised: {np.linalg.eigvalsh(hamiltonian.matrix().toarray())[0]:.10f}")
