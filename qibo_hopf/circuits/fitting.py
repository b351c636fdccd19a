"""A few qubits' state from a fixed skeleton of CZs, whose rotations are fitted to the amplitudes."""

import itertools

import numpy as np

from .. import kernels
from ..base.arrays import Array
from ..base.gates import Gate, cz
from .routing import Edges

TOLERANCE = 1e-12


def _fit(state: Array, skeleton: Edges, rng: np.random.Generator) -> list[Gate] | None:
    nqubits = state.size.bit_length() - 1
    is_complex = state.dtype.kind == "c"
    names = ("RY", "RZ") if is_complex else ("RY",)
    gates = [Gate("RZ", 0)] if is_complex else []
    gates += [Gate(name, qubit) for qubit in range(nqubits) for name in names]
    for pair in skeleton:
        gates += [cz(*pair), *(Gate(name, qubit) for qubit in pair for name in names)]
    kinds = {"RY": kernels.fit.RY, "RZ": kernels.fit.RZ, "Z": kernels.fit.CZ}
    circuit = np.array([(kinds[g.name], sum(state.size >> (q + 1) for q in g.qubits)) for g in gates])
    target = np.concatenate([state.real, state.imag]) if is_complex else state.copy()
    angles = rng.uniform(0, 4 * np.pi, len(gates))
    if (
        kernels.fit.descend(circuit, angles, circuit[:, 0] != kernels.fit.CZ, target, state.size, TOLERANCE, 20)
        > TOLERANCE
    ):
        return None
    return [gate if gate.controls else gate._replace(params=(angle,)) for gate, angle in zip(gates, angles.tolist())]


def fitted(state: Array, edges: Edges, limit: int, rng: np.random.Generator) -> list[Gate] | None:
    """Gates with at most `limit` CZs, all on `edges`, if a fit is found."""
    nqubits = state.size.bit_length() - 1
    degree = np.bincount(np.ravel(edges))
    for length in range(state.size // 2 - (nqubits + 1) // 2, min(limit, state.size // 2 + 2) + 1):
        for _ in range(12):
            order = sorted(edges, key=lambda edge: rng.random() - degree[list(edge)].sum())
            if gates := _fit(state, tuple(itertools.islice(itertools.cycle(order), length)), rng):
                return gates
    return None
