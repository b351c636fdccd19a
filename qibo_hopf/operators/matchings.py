"""A matrix's entries gathered into readouts, by the mask m = row ⊕ column.

The entries of one mask pair each row r with r ⊕ m. CNOTs from the mask's first qubit to its others make the two differ
on that qubit alone, which is then read in X for the entries' real parts and in Y for their imaginary ones. So a real
matrix of K rows takes at most K readouts, where its Pauli terms need many more.
"""

import functools
from typing import Any

import numpy as np

from ..base.arrays import Array, qubits_of
from ..base.gates import Gate, Gates, cnot
from .observable import Readout

_ROUNDING = 1e-13  # of the largest entry off the diagonal: what is left where a change of basis should give zero


def _table(outcomes: Array, values: Array, size: int) -> Array:
    return np.bincount(outcomes, values, size)


def _readout(gates: Gates, outcomes: Array, values: Array, size: int) -> Readout:
    variance = np.square(values).sum() / size - (values.sum() / size) ** 2
    return Readout(gates, functools.partial(_table, outcomes, values, size), float(np.sqrt(max(variance, 0.0))))


def matching_readouts(matrix: Any, nqubits: int) -> list[Readout]:
    """Of a Hermitian scipy array of 2^n × 2^n."""
    size = 1 << nqubits
    readouts = [_readout((), np.arange(size), matrix.diagonal().real, size)] if matrix.diagonal().any() else []
    entries = matrix.tocoo()
    upper = np.flatnonzero(entries.row < entries.col)  # so the row has a 0 on the mask's first qubit
    masks = entries.row[upper] ^ entries.col[upper]
    floor = _ROUNDING * np.abs(entries.data[upper]).max(initial=0.0)
    order = np.argsort(masks, kind="stable")
    distinct, starts = np.unique(masks[order], return_index=True)
    for mask, members in zip(distinct.tolist(), np.split(upper[order], starts[1:])):
        first, *others = qubits_of(mask, nqubits)
        fanout = tuple(cnot(first, other) for other in others)
        rows = entries.row[members]
        outcomes = np.append(rows, rows | 1 << (nqubits - 1 - first))
        in_x = (Gate("H", first),), entries.data[members].real
        in_y = (Gate("SDG", first), Gate("H", first)), -entries.data[members].imag
        for rotation, values in (in_x, in_y):
            if np.abs(values).max() > floor:
                readouts.append(_readout(fanout + rotation, outcomes, np.append(values, -values), size))
    return readouts
