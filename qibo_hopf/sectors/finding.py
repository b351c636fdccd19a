"""From a request and a start to the sector's leaves, and the operators' blocks on them."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError, about
from ..base.sparse_state import SparseState
from ..chemistry import spin
from ..objectives import ChainRule, Energy
from ..operators.entries import Entries, PauliEntries, entries_of_all
from .block import Block
from .leaves import Family, Leaves, SpinStates, basis_states
from .request import Request
from .search import reach
from .selection import Selected, select


class Found(NamedTuple):
    leaves: Leaves
    blocks: list[Block]
    """One for each observable."""
    diagonal: Array | None = None
    """Of the first observable, where finding the leaves has given it."""
    truncations: Array | None = None
    dropped: float = 0.0
    """The largest entry that leads out and was too weak to follow."""


def _operators(objective: ChainRule) -> list[Entries]:
    with about("sector"):
        found = entries_of_all(objective.observables, at_any_cost=True)
        if found is None:
            raise InputError(
                f"a sector is found from Pauli sums or matrices, and a {type(objective).__name__} is made of "
                "circuits: leave the sector out"
            )
    return found


def _family(entries: Entries, request: Request, start: SparseState) -> Family:
    if request.twice_spin is None:
        return basis_states(entries)
    assert isinstance(entries, PauliEntries)
    family = SpinStates(entries, request.twice_spin)
    if np.linalg.norm(family(start.states)[0].coordinates(start)) < 1e-3:
        raise InputError(_lack_of_spin(start, request.twice_spin), "spin")
    return family


def _lack_of_spin(start: SparseState, twice_spin: int) -> str:
    counts = np.unique(np.bitwise_count(start.states)).tolist()
    if len(counts) == 1 and (counts[0] + twice_spin) % 2:
        return f"the start has {counts[0]} electrons, which make no {spin.name(twice_spin)}: change spin by 0.5"
    return (
        f"the start has no part that is a {spin.name(twice_spin)}: give initial a bit string with {twice_spin} more "
        "ones on even qubits than on odd ones, or leave it out and the lowest such state is looked for"
    )


def selected(objective: ChainRule, request: Request, start: SparseState, size: int) -> Selected:
    (entries,) = _operators(objective)
    return select(entries, _family(entries, request, start), start, size, request.nlevels, request.weight)


def find(objective: ChainRule, request: Request, start: SparseState) -> Found:
    """`start` is without the amplitudes that are to lead nowhere."""
    operators = _operators(objective)
    if request.leaves is not None:
        leaves, diagonal, truncations = selected(objective, request, start, request.leaves)
        return Found(leaves, [Block.between(operators[0], leaves.states)], diagonal, truncations)
    if request.twice_spin is None:
        found = reach(operators, start.states, request.weight)
        return Found(Leaves.of_states(found.states), found.blocks, dropped=found.dropped)
    family = _family(operators[0], request, start)
    # A leaf needs all the determinants that S² joins, whether the objective joins them or not.
    found = reach([*operators, PauliEntries(spin.squared(start.nqubits))], start.states, request.weight)
    leaves, diagonal = family(found.states)
    return Found(leaves, found.blocks[:-1], diagonal if isinstance(objective, Energy) else None, dropped=found.dropped)
