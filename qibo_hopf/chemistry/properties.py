"""What a chemist asks of a molecule's state beside its energy. All of it is computed from the amplitudes."""

import itertools

import numpy as np

from ..base.arrays import Array, parity_signs
from ..base.sparse_state import SparseState
from ..operators.observable import Dipole
from .spin import electrons

_NEGLIGIBLE = 1e-12  # an amplitude: what a run leaves on the states that it has moved away from


def _moved(state: SparseState, source: int, destination: int) -> tuple[Array, Array]:
    """The basis states and the amplitudes of a†·a·ψ, for an electron that goes from one bit to another."""
    movable = state.where((state.states >> source & 1 == 1) & (state.states >> destination & 1 == 0))
    low, high = sorted((source, destination))
    passed = movable.states & ((1 << high) - (2 << low))
    return movable.states ^ (1 << source | 1 << destination), movable.values * parity_signs(passed)


def spin_squared(state: SparseState) -> float:
    """⟨S²⟩ = |S₊ψ|² + ⟨Sz·(Sz + 1)⟩"""
    state = state.above(_NEGLIGIBLE)
    states, values = map(np.concatenate, zip(*(_moved(state, down, down + 1) for down in range(0, state.nqubits, 2))))
    _, which = np.unique(states, return_inverse=True)
    raised = sum(np.square(np.bincount(which, part)).sum() for part in (values.real, values.imag))
    up, down = electrons(state.states)
    along_z = (up - down) / 2
    return round(float(raised + (np.abs(state.values) ** 2 * along_z * (along_z + 1)).sum()), 9) + 0.0


def density_matrix(state: SparseState) -> Array:
    """⟨E_pq⟩: the one-particle density matrix over the orbitals, summed over the spin."""
    state = state.above(_NEGLIGIBLE)
    norbitals = state.nqubits // 2
    density = np.zeros((norbitals, norbitals), state.values.dtype)
    for spin in (0, 1):
        bits = [state.nqubits - 1 - (2 * orbital + spin) for orbital in range(norbitals)]
        for p, bit in enumerate(bits):
            density[p, p] += (np.abs(state.values) ** 2 * (state.states >> bit & 1)).sum()
        for p, q in itertools.combinations(range(norbitals), 2):
            states, values = _moved(state, bits[q], bits[p])
            density[p, q] += (state.on(states).conj() * values).sum()
    return density + np.triu(density, 1).conj().T


def natural_occupations(density: Array) -> list[float]:
    """From 2 down to 0."""
    return np.clip(np.linalg.eigvalsh(density)[::-1], 0.0, 2.0).tolist()


def dipole(density: Array, operator: Dipole) -> list[float]:
    return (operator.frozen + np.einsum("xpq,pq->x", operator.matrices, density).real).tolist()
