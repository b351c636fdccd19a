"""Shots of the indexed settings Φ and Ω in O(nN + n·shots), where a state vector for each label takes O(N²).

Let the readout U act on each of the top d data qubits alone. The tangent of the label r is |r⟩⊗t_r, so

    b_r(x) = (U e_r)[x] = Π_q u_q[x_q, r_q] · (U_low t_r)[x_low],

and one table of N amplitudes holds U_low t_r for all labels. With a(x) = (Uψ)[x], a shot of Ω has the outcome x
with the probability (|a|² + |b_r|²)/2, whatever its sign. So the label comes first, then x from one of the two
branches, and then the sign from the ancilla's state a|0⟩ + b_r|1⟩.
"""

import itertools

import numpy as np

from ...base.arrays import Array
from ...base.gates import Gates, on_qubits
from ...circuits.settings import IndexedSetting
from ...kernels.gate_product import GateProduct
from ..target import Counts
from .sampling import draw, probabilities


def _top_qubits(setting: IndexedSetting) -> tuple[int, ...]:
    """The data qubits on which a tangent holds its label."""
    return setting.data_qubits[: len(setting.index_qubits)]


def is_separable(setting: IndexedSetting, tail: Gates) -> bool:
    """Whether the tail leaves the index alone, and entangles only the qubits below the layer."""
    alone = {setting.ancilla, *_top_qubits(setting)}
    below = set(setting.data_qubits) - alone
    return all(below.issuperset(gate.qubits) or (len(gate.qubits) == 1 and gate.target in alone) for gate in tail)


def _matrix_on(qubit: int, tail: Gates) -> Array:
    matrix = np.eye(2, dtype=complex)
    for gate in tail:
        if gate.target == qubit:
            matrix = gate.matrix() @ matrix
    return matrix


def _applied(tail: Gates, qubits: tuple[int, ...], vectors: Array) -> Array:
    """The tail's gates on these qubits, applied to each row."""
    gates = on_qubits([gate for gate in tail if gate.target in qubits], dict(zip(qubits, itertools.count())))
    return GateProduct(gates, len(qubits))(vectors)


class _Tangents:
    """U·e_r for all labels r of a layer."""

    def __init__(self, setting: IndexedSetting, tail: Gates) -> None:
        top = _top_qubits(setting)
        self._nlow = len(setting.data_qubits) - len(top)
        self._table = _applied(tail, setting.data_qubits[len(top) :], setting.tangents)
        self._top_matrices = [_matrix_on(qubit, tail) for qubit in reversed(top)]

    def outcomes(self, labels: Array, nshots: Array, rng: np.random.Generator) -> Array:
        """One for each shot, label after label."""
        drawn = draw(probabilities(self._table[labels]), nshots, rng)
        rows, low = np.divmod(np.repeat(drawn.outcomes, drawn.weights), 1 << self._nlow)
        top = labels[rows]
        for bit, matrix in enumerate(self._top_matrices):
            if flip_chance := abs(matrix[1, 0]) ** 2:  # a unitary flips 0 and 1 equally often
                top ^= (rng.random(top.size) < flip_chance).astype(np.int64) << bit
        return top << self._nlow | low

    def amplitudes(self, labels: Array, outcomes: Array) -> Array:
        top, low = np.divmod(outcomes, 1 << self._nlow)
        amplitudes = self._table[labels, low].astype(complex)
        for bit, matrix in enumerate(self._top_matrices):
            amplitudes *= matrix[top >> bit & 1, labels >> bit & 1]
        return amplitudes


def sample(setting: IndexedSetting, tail: Gates, by_label: Counts, rng: np.random.Generator) -> Counts:
    """The rest of each shot, once its label has been drawn. The tail must be separable."""
    ndata = len(setting.data_qubits)
    tangents = _Tangents(setting, tail)
    on_tangent = by_label.weights if setting.ancilla is None else rng.binomial(by_label.weights, 0.5)
    labels = np.repeat(by_label.outcomes, on_tangent)
    outcomes = tangents.outcomes(by_label.outcomes, on_tangent, rng)
    if setting.ancilla is None:
        return Counts(*np.unique(labels << ndata | outcomes, return_counts=True))

    state = _applied(tail, setting.data_qubits, setting.state)
    on_state = by_label.weights - on_tangent
    drawn = draw(probabilities(state), int(on_state.sum()), rng)
    labels = np.append(labels, np.repeat(by_label.outcomes, on_state))
    outcomes = np.append(outcomes, rng.permutation(np.repeat(drawn.outcomes, drawn.weights)))

    ancilla = np.array([state[outcomes], tangents.amplitudes(labels, outcomes)])
    plus, minus = probabilities(_matrix_on(setting.ancilla, tail) @ ancilla)
    is_minus = rng.random(labels.size) * (plus + minus) < minus
    return Counts(*np.unique((labels << 1 | is_minus) << ndata | outcomes, return_counts=True))
