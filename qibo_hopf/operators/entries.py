"""The structure of an operator's matrix: its entries row by row, and its diagonal. No state is multiplied."""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from .. import kernels
from ..base.arrays import Array, walsh
from .convert import MatrixObservable, pauli_expansion
from .observable import Observable
from .pauli import PauliSum

POWERS_OF_I = np.array([1, 1j, -1, -1j])
_EPSILON = np.finfo(float).eps


class Block(NamedTuple):
    """Entries that are more than rounding. `rows` counts among the rows that were asked for."""

    rows: Array
    columns: Array
    values: Array


class Entries(ABC):
    """Of the operator less its constant."""

    per_row: int
    """The most that a row can hold."""
    largest: float
    """The largest Pauli coefficient or, for a matrix, entry."""
    largest_coupling: float
    """The same, off the diagonal."""

    @abstractmethod
    def in_rows(self, rows: Array) -> Block: ...

    @abstractmethod
    def diagonal(self) -> Array: ...

    @abstractmethod
    def sizes(self) -> tuple[float, float]:
        """The root mean square of the diagonal about its mean, and of the length of the rest of a row."""

    @abstractmethod
    def flips(self) -> Array:
        """The masks row ^ column that occur."""


class PauliEntries(Entries):
    def __init__(self, operator: PauliSum, shift: float = 0.0) -> None:
        """`shift` is added to the diagonal."""
        self._operator, self._shift = operator, shift
        x = np.append(0, operator.x)
        order = np.argsort(x, kind="stable")
        x, self._z = x[order], np.append(0, operator.z)[order]
        weights = np.append(shift, operator.coefficients)[order] * POWERS_OF_I[np.bitwise_count(x & self._z) % 4].conj()
        self._weights = np.ascontiguousarray(weights.real) if operator.is_real else weights
        self._flips, starts = np.unique(x, return_index=True)
        self._bounds = np.append(starts, x.size)
        self._rounding = 4 * _EPSILON * np.add.reduceat(np.abs(weights), starts)
        self.per_row = self._flips.size
        self.largest = float(np.abs(operator.coefficients).max(initial=0.0))
        self.largest_coupling = float(np.abs(weights[x != 0]).max(initial=0.0))

    def in_rows(self, rows: Array) -> Block:
        table = kernels.pauli.entries_in_rows(rows, self._bounds, self._z, self._weights)
        found = np.flatnonzero(np.abs(table) > self._rounding[:, None])
        groups, places = np.divmod(found, rows.size)
        return Block(places, rows[places] ^ self._flips[groups], table.ravel()[found])

    def diagonal(self) -> Array:
        terms = slice(self._bounds[1])
        return walsh(np.bincount(self._z[terms], self._weights[terms].real, 1 << self._operator.nqubits))

    def sizes(self) -> tuple[float, float]:
        coefficients, is_diagonal = self._operator.coefficients, self._operator.x == 0
        return math.hypot(*coefficients[is_diagonal]), math.hypot(*coefficients[~is_diagonal])

    def flips(self) -> Array:
        return self._flips


class MatrixEntries(Entries):
    def __init__(self, matrix: Any) -> None:
        """From a scipy array of compressed rows."""
        self._matrix = matrix
        self._flips = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr)) ^ matrix.indices
        self._couplings = np.abs(matrix.data[self._flips != 0])
        self.per_row = max(1, int(np.diff(matrix.indptr).max()))
        self.largest = float(np.abs(matrix.data).max(initial=0.0))
        self.largest_coupling = float(self._couplings.max(initial=0.0))

    def in_rows(self, rows: Array) -> Block:
        block = self._matrix[rows].tocoo()
        found = np.abs(block.data) > 4 * _EPSILON * self.largest_coupling
        return Block(block.row[found], block.col[found].astype(np.int64), block.data[found])

    def diagonal(self) -> Array:
        return self._matrix.diagonal().real

    def sizes(self) -> tuple[float, float]:
        return float(self.diagonal().std()), float(np.linalg.norm(self._couplings)) / math.sqrt(self._matrix.shape[0])

    def flips(self) -> Array:
        return np.unique(self._flips)

    def conserves_weight(self) -> bool:
        columns = self._matrix.indices
        changes = np.bitwise_count(columns) != np.bitwise_count(columns ^ self._flips)
        return bool((np.abs(self._matrix.data[changes]) <= 1e-10 * self.largest).all())


def entries_of(observable: Observable, *, at_any_cost: bool = False) -> Entries | None:
    """`None` for one that is neither Pauli terms nor a stored matrix.

    With `at_any_cost` a matrix-free operator is probed column by column, and a square is expanded.
    """
    if isinstance(observable, PauliSum):
        return PauliEntries(observable)
    if isinstance(known := getattr(observable, "entries", None), Entries):
        return known
    if isinstance(observable, MatrixObservable):
        from scipy.sparse import csr_array

        matrix = observable._matrix
        if hasattr(matrix.operator, "matvec") and not at_any_cost:
            return None
        rows, columns, values = matrix.entries()
        return MatrixEntries(csr_array((values, (rows, columns)), shape=(1 << observable.nqubits,) * 2))
    expansion = pauli_expansion(observable) if at_any_cost else None
    return None if expansion is None else PauliEntries(expansion, expansion.constant - observable.constant)
