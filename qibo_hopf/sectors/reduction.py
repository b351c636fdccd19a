"""A problem as the user gave it, and as a run meets it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base.arrays import Array, hamming_weights
from ..base.errors import InputError, about, choice, integer, shown, warn
from ..base.foreign import is_mirrored
from ..chart import HopfChart, checked_chart
from ..chart.subspace import Subspace
from ..objectives import ChainRule, Energy
from ..operators.entries import Entries, entries_of_all
from . import symmetries
from .block import restricted
from .search import WEAK_COUPLING, reach
from .sector import Sector
from .start import EMPTY, Start, as_vector, check_weight, checked_state, main_support, support

SECTORS = ("auto", "none")


def check_problem(objective: Any, chart: Any) -> None:
    if not isinstance(objective, ChainRule):
        raise InputError(f"{shown(objective)} is not an objective: for a Hamiltonian h, pass Energy(h)", "objective")
    if objective.nqubits != checked_chart(chart).nqubits:
        message = f"the objective acts on {objective.nqubits} qubits, but the chart has {chart.nqubits}"
        raise InputError(message, "chart")


def _operators(objective: ChainRule) -> list[Entries]:
    with about("sector"):
        found = entries_of_all(objective.observables, at_any_cost=True)
        if found is None:
            raise InputError(
                f"a sector is found from Pauli sums or matrices, and a {type(objective).__name__} is made of "
                "circuits: leave the sector out"
            )
    return found


class Reduction:
    """`objective`, `chart`, `space` and `start` are those of the sector's small tree, or without one the user's own.

    With no objective, as for `prepare`, the sector is the start's support. Amplitudes of the start that are
    `negligible` lead nowhere.
    """

    def __init__(
        self,
        objective: ChainRule | None,
        chart: HopfChart,
        initial: Any = None,
        *,
        seed: int = 0,
        hamming_weight: int | None = None,
        sector: str | None = None,
        negligible: float = EMPTY,
    ) -> None:
        self.full_objective = objective
        self.full_chart = chart
        self._objective = objective
        self.chart = chart
        self.weight = None if hamming_weight is None else integer("hamming_weight", hamming_weight, 0, chart.nqubits)
        self.notes: list[str] = []
        self.dropped_note = ""
        self.sector: Sector | None = None
        self._chosen = chosen = self._checked_start(initial)
        live: Array | None
        if sector is not None and choice("sector", sector, SECTORS) == "auto":
            self.sector = self._find_sector(negligible)
            self.chart = self.sector.chart
            live = self.sector.live
            if isinstance(chosen, int):
                chosen = int(self.sector.hull.leaves(np.array([chosen]))[0])
            elif chosen is not None:
                chosen = self.sector.restrict(chosen)
        else:
            live = None if self.weight is None else hamming_weights(chart.nqubits) == self.weight
        self.space = Subspace(self.chart, live)
        self.start = Start(self.space, chosen, seed)
        self._may_advise = sector is None and isinstance(chosen, int)

    @property
    def objective(self) -> ChainRule:
        assert self._objective is not None
        return self._objective

    def _checked_start(self, initial: Any) -> int | Array | None:
        if initial is None:
            return None
        operators = self.full_objective.operators if self.full_objective else []
        if is_mirrored(initial) and any(operator.is_bare_matrix for operator in operators):
            warn(
                "initial was put in Qibo's bit order, and the matrix is taken to have that order already: if it "
                "came from to_matrix(), pass the operator itself"
            )
        state = checked_state(initial, self.full_chart, "initial")
        if not isinstance(state, int):
            with about("initial"):
                state = self.full_chart.vector(state)
        if self.weight is not None:
            check_weight(state, self.weight, self.full_chart.nqubits)
        return state

    def _find_sector(self, negligible: float) -> Sector:
        if self._chosen is None:
            raise InputError(
                "a sector is what the objective can reach from the start, and a random start lies in every sector "
                "at once: give initial a bit string, such as the Hartree-Fock state",
                "sector",
            )
        seeds = support(self._chosen, negligible)
        if self.weight is not None:
            seeds = seeds[np.bitwise_count(seeds) == self.weight]
        if self.full_objective is None:
            return Sector(seeds, self.full_chart)
        operators = _operators(self.full_objective)
        found = reach(operators, seeds, self.full_chart.nqubits, self.weight)
        sector = Sector(found.states, self.full_chart)
        if found.dropped:
            self.dropped_note = (
                f"entries of up to {found.dropped:.2g} that lead out of the sector were dropped: below "
                f"{WEAK_COUPLING:g} of the largest coupling, they are taken for rounding"
            )
            self.notes.append(self.dropped_note)
        lost = 0.0 if isinstance(self._chosen, int) else np.abs(np.delete(self._chosen, found.states)).max(initial=0)
        if lost > EMPTY:
            self.notes.append(f"amplitudes of up to {lost:.2g} of the start lie outside the sector, and were dropped")
        if sector.dimension == 1:
            self.notes.append("the objective couples the start to no other state, so its sector is the start alone")
        pairs = zip(self.full_objective.observables, operators)
        self._objective = self.full_objective.restricted([restricted(*pair, sector) for pair in pairs])
        return sector

    def advise(self) -> None:
        """Before a minimization: note a sector that would help, and warn of a weight that is not conserved."""
        objective = self.full_objective
        assert objective is not None
        if self.weight is not None and (doubt := symmetries.doubt_of_the_weight(objective)):
            warn(
                f"{doubt}, so with hamming_weight {self.weight} this is the minimum of a cut-down operator. "
                "To keep the start's symmetries in any encoding, use sector: auto in its place"
            )
        elif self._may_advise and 0 < (rank := symmetries.rank(objective)) < objective.nqubits:
            self.notes.append(
                f"from this bit string the objective needs at most {rank} of the {objective.nqubits} qubits: "
                "sector: auto runs on those alone, and keeps the start's symmetries"
            )

    def small_states(self, states: Sequence[Any]) -> list[Array]:
        """The user's `orthogonal_to` on the run's chart."""
        is_list = isinstance(states, list | tuple) or (isinstance(states, np.ndarray) and states.ndim == 2)
        if not is_list or any(isinstance(state, int | float | complex) for state in states):
            message = f"orthogonal_to must be a list of states, such as [result.state], not {shown(states)}"
            raise InputError(message, "orthogonal_to")
        vectors = [as_vector(checked_state(each, self.full_chart, "orthogonal_to"), self.full_chart) for each in states]
        return [self.sector.restrict(vector) for vector in vectors] if self.sector else vectors

    def bits(self, leaf: int) -> str:
        """The basis state on a live leaf."""
        index = int(self.sector.states[np.searchsorted(self.sector.leaves, leaf)]) if self.sector else leaf
        return f"{index:0{self.full_chart.nqubits}b}"

    def full_state(self, state: Array) -> Array:
        return self.sector.embed(state) if self.sector else state

    def final_weight(self, full_state: Array) -> float | None:
        """The mean Hamming weight, where it is set or conserved. It warns if the run has left its start's sector."""
        objective = self.full_objective
        assert objective is not None
        weight: float | None = self.weight
        is_energy = isinstance(objective, Energy)
        # A sector of amplitudes holds all that even the smallest of them reach.
        may_leave = self._chosen is not None and not (self.sector and isinstance(self._chosen, int))
        if weight is None and (is_energy or may_leave) and symmetries.conserves_weight(objective):
            occupied = self.sector.states if self.sector else np.arange(full_state.size)
            weight = round(float((np.bitwise_count(occupied) * np.abs(full_state[occupied]) ** 2).sum()), 9)
        if may_leave and self._chosen is not None and (is_energy or symmetries.has_couplings(objective)):
            seeds = main_support(self._chosen)
            if departure := symmetries.departure(objective, seeds, full_state, weight, self.weight):
                warn(f"{departure}. {self._how_to_stay()}")
        return weight if is_energy else self.weight

    def _how_to_stay(self) -> str:
        if self.sector:
            return "Small amplitudes of the start lead there: set them to zero, or start from a bit string"
        return "Set sector: auto to stay in the start's sector"
