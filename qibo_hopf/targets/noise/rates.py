"""Depolarizing and readout errors on native circuits.

The density matrix is evolved as a state vector in which qubits 2q and 2q + 1 are the row and the column of
qubit q. Each two-qubit gate, with its noise and the noisy pulses before it, becomes one 16 × 16 gate: the
same map as Qibo's channels after every gate, in a fraction of the time.
"""

import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError, real, shown, suggestion
from ...base.gates import Gates

_IDENTITY = np.eye(2, dtype=complex)
_TRACE = np.eye(2).ravel()
MIXED = np.outer(_TRACE, _TRACE) / 2
"""The map that takes every state of a qubit to I/2."""
TIMES = frozenset({"t1", "t2"})
"""The keys of `noise` that need a platform's durations."""
Block = tuple[Array, tuple[int, ...]]
"""A map of density matrices, and the places that it acts on. Each has a row bit and then a column bit."""
_NATIVES = {
    "Z": np.diag([1, 1, 1, -1]),
    "X": np.eye(4)[[0, 1, 3, 2]],
    "iSWAP": np.array([[1, 0, 0, 0], [0, 0, 1j, 0], [0, 1j, 0, 0], [0, 0, 0, 1]]),
}


@dataclass(frozen=True)
class Noise:
    """After each GPI2 pulse or two-qubit gate, ρ → (1 − λ)·ρ + λ·I/d on its qubits. RZ is virtual and exact."""

    one_qubit: float = 0.0
    two_qubit: float = 0.0
    readout: float = 0.0
    """The probability that a measured bit is flipped."""

    @classmethod
    def of(cls, rates: Any) -> "Noise":
        names = [field.name for field in fields(cls)]
        if not isinstance(rates, Mapping):
            raise InputError(f"noise must map {', '.join(names)} to probabilities, not {shown(rates)}", "noise")
        rates = {name: rate for name, rate in rates.items() if name != "calibration"}
        for name, rate in rates.items():
            if name in TIMES:
                raise InputError(
                    f"noise.{name} fills a gap in a platform's calibration: add calibration: true", "noise"
                )
            if name not in names:
                hint = suggestion(name, [*names, "calibration", *sorted(TIMES)])
                raise InputError(f"unknown noise {shown(name)}: {hint}", "noise")
            if not 0 <= real(f"noise.{name}", rate) <= 1:
                raise InputError(f"noise.{name} must be a probability from 0 to 1, not {rate}: 1% is 0.01", "noise")
        return cls(**rates)


def kron(a: Array, b: Array) -> Array:
    return (a[:, None, :, None] * b[None, :, None, :]).reshape(len(a) * len(b), -1)


@functools.cache
def two_qubit_channel(name: str, rate: float) -> Array:
    gate = _NATIVES[name].reshape(2, 2, 2, 2)
    trace = np.kron(_TRACE, _TRACE)
    ideal = np.einsum("abcd,efgh->aebfcgdh", gate, gate.conj()).reshape(16, 16)
    return (1 - rate) * ideal + rate * np.outer(trace, trace) / 4


def channels(gates: Gates, noise: Noise) -> list[Block]:
    """The noisy gates, fused."""
    waiting: dict[int, tuple[Array, int]] = {}
    blocks: list[Block] = []

    def take(place: int) -> Array:  # one-qubit depolarizing commutes with one-qubit gates
        unitary, npulses = waiting.pop(place, (_IDENTITY, 0))
        kept = (1 - noise.one_qubit) ** npulses
        return kept * kron(unitary, unitary.conj()) + (1 - kept) * MIXED

    for gate in gates:
        if not gate.controls:
            unitary, npulses = waiting.get(gate.target, (_IDENTITY, 0))
            waiting[gate.target] = gate.matrix() @ unitary, npulses + (gate.name != "RZ")
            continue
        block = two_qubit_channel(gate.name, noise.two_qubit) @ kron(take(gate.controls[0]), take(gate.target))
        if blocks and blocks[-1][1] == gate.qubits:
            block = block @ blocks.pop()[0]
        blocks.append((block, gate.qubits))
    return blocks + [(take(place), (place,)) for place in list(waiting)]


def diagonal(state: Array, nqubits: int) -> Array:
    """The probabilities in a density matrix on doubled qubits."""
    return np.maximum(state.reshape((4,) * nqubits)[(slice(None, None, 3),) * nqubits].real, 0.0).ravel()


def register_of(measured: Sequence[int], gates: Gates) -> list[int]:
    """The places to simulate. The measured ones come first, in logical order, and the others are traced out."""
    return list(dict.fromkeys([*measured, *(place for gate in gates for place in gate.qubits)]))


def evolved(engine: Any, blocks: Iterable[Block], register: Sequence[int], state: Array | None = None) -> Array:
    """The density matrix of the register's places after the blocks."""
    from qibo import Circuit
    from qibo.gates import Unitary

    from ..simulation.state_vectors import evolve

    circuit = Circuit(2 * len(register))
    for matrix, places in blocks:
        doubled = [2 * register.index(place) + half for place in places for half in (0, 1)]
        circuit.add(Unitary(np.ascontiguousarray(matrix), *doubled, check_unitary=False))
    return evolve(engine, circuit, state)


def marginal(state: Array, nqubits: int, nmeasured: int) -> Array:
    """The probabilities of the first qubits of a density matrix."""
    return diagonal(state, nqubits).reshape(1 << nmeasured, -1).sum(axis=1)


def on_each_bit(matrices: list[Array], distribution: Array) -> Array:
    """A 2 × 2 matrix applied to each bit of a distribution, from the highest."""
    for qubit, matrix in enumerate(matrices):
        distribution = matrix @ distribution.reshape(1 << qubit, 2, -1)
    return distribution.ravel()
