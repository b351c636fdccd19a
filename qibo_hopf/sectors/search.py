"""The basis states that operators can reach from a start, along entries that do not cancel."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..operators.entries import Entries

WEAK_COUPLING = 1e-7
"""Of an operator's largest coupling. What is weaker is taken for a symmetry that rounding has broken."""
WEAK_TERM = 1e-12
"""The same, of its largest term of any kind."""
_ENTRIES_AT_ONCE = 2**20


class Reach(NamedTuple):
    states: Array
    """In ascending order."""
    dropped: float
    """The largest entry that leads out and was too weak to follow, or 0."""


def chunks(states: Array, entries: Entries) -> Iterator[Array]:
    size = max(1, _ENTRIES_AT_ONCE // entries.per_row)
    return (states[first : first + size] for first in range(0, states.size, size))


def reach(operators: Sequence[Entries], seeds: Array, nqubits: int, weight: int | None = None) -> Reach:
    """A breadth-first search from the `seeds`, among the states of one Hamming `weight` if that is given."""
    seen = np.zeros(1 << nqubits, dtype=bool)
    seen[seeds] = True
    found = [seeds]
    weak_ends, weak_sizes = [np.empty(0, np.int64)], [np.empty(0)]
    while found[-1].size:
        fresh = []
        for entries in operators:
            threshold = max(WEAK_COUPLING * entries.largest_coupling, WEAK_TERM * entries.largest)
            for rows in chunks(found[-1], entries):
                _, columns, values = entries.in_rows(rows)
                new = ~seen[columns]
                if weight is not None:
                    new &= np.bitwise_count(columns) == weight
                columns = columns[new]
                sizes = np.abs(values[new])
                is_weak = sizes <= threshold
                weak_ends.append(columns[is_weak])
                weak_sizes.append(sizes[is_weak])
                fresh.append(np.unique(columns[~is_weak]))
                seen[fresh[-1]] = True
        found.append(np.concatenate(fresh))
    leading_out = np.concatenate(weak_sizes)[~seen[np.concatenate(weak_ends)]]
    return Reach(np.sort(np.concatenate(found)), float(leading_out.max(initial=0.0)))
