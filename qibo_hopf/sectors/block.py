"""An observable on a sector's small tree."""

from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..operators import Observable, PauliSum, Readout
from ..operators.convert import MatrixObservable
from ..operators.entries import Entries, MatrixEntries, PauliEntries
from ..operators.matrices import Matrix
from ..operators.pauli import pauli_expansion
from .search import chunks
from .sector import Sector

_MOST_STORED = 2**25
_SPARSE_SHARE = 0.25  # of the hull's leaves: with more of them live, the Pauli product is as quick


def _stored_block(entries: Entries, sector: Sector, shift: float = 0.0) -> Any:
    """The entries between the sector's states, less `shift` on the diagonal, as compressed rows."""
    from scipy.sparse import csr_array

    leaf_after = np.zeros(sector.full_chart.dimension, np.int32)  # 0 stands for none
    leaf_after[sector.states] = sector.leaves + 1
    parts: list[tuple[Array, ...]] = [(sector.leaves, sector.leaves, np.full(sector.dimension, -shift))]
    for states in chunks(sector.states, entries):
        rows, columns, values = entries.in_rows(states)
        columns = leaf_after[columns] - 1
        inside = columns >= 0
        parts.append((leaf_after[states][rows[inside]] - 1, columns[inside], values[inside]))
    rows, columns, values = map(np.concatenate, zip(*parts))
    return csr_array((values, (rows, columns)), shape=(sector.chart.dimension,) * 2)


class PauliBlock(Observable):
    """It is measured by its Pauli terms on the hull, and applied by its entries between the live leaves."""

    def __init__(self, observable: Observable, entries: Entries, sector: Sector) -> None:
        terms = pauli_expansion(observable)
        assert terms is not None
        self.expansion: PauliSum = sector.hull.restrict(terms)
        self.nqubits = sector.chart.nqubits
        self.is_real = observable.is_real
        self.constant = self.expansion.constant
        self.entries = PauliEntries(self.expansion)
        self._full_entries = entries
        self._sector = sector
        self._shift = self.constant - observable.constant

    @cached_property
    def _product(self) -> Any:
        sector = self._sector
        is_sparse = sector.dimension <= _SPARSE_SHARE * sector.chart.dimension
        if is_sparse and sector.dimension * self._full_entries.per_row <= _MOST_STORED:
            return _stored_block(self._full_entries, sector, self._shift).__matmul__
        return lambda vector: self.expansion.apply(vector) * sector.live

    def apply(self, vector: Array) -> Array:
        return self._product(vector)

    def readouts(self) -> list[Readout]:
        return self.expansion.readouts()


def restricted(observable: Observable, entries: Entries, sector: Sector) -> Observable:
    """The same expectation values on the sector's states, with whatever is constant there in `constant`."""
    if not isinstance(entries, MatrixEntries):
        return PauliBlock(observable, entries, sector)
    matrix = Matrix(_stored_block(entries, sector))
    matrix.constant += observable.constant
    return MatrixObservable(matrix)
