"""Where a run starts."""

from typing import Any

import numpy as np

from ..base.arrays import Array, stream
from ..base.errors import InputError, about, shown
from ..base.foreign import foreign_state
from ..chart import HopfChart
from ..chart.amplitudes import NORM_TOLERANCE, as_numbers, normalized
from ..chart.subspace import Subspace

NUDGE = 1e-2
EMPTY = 1e-12
"""An amplitude that is no more than this is rounding, as is the cosine of π/2."""
FAINT = 1e-5
"""The same in the start of a minimization, which may be the result of another."""
_MAIN_SHARE = 0.99


def as_bits(values: Any, nqubits: int) -> str | None:
    """The bit string of n zeros and ones that stand where 2^n amplitudes are due, as PennyLane's hf_state has it."""
    if foreign_state(values) is not None:
        return None
    numbers = as_numbers(values, "the amplitudes")
    if numbers.dtype.kind == "c" or numbers.size != nqubits or not np.isin(numbers, (0, 1)).all():
        return None
    return "".join(str(int(bit)) for bit in numbers)


def checked_state(state: Any, chart: HopfChart, name: str) -> int | Array:
    """The index of a basis state that is given by its bits, or else unit amplitudes on the chart's qubits."""
    with about(name):
        if isinstance(state, int | np.integer):
            raise InputError(f'{name} is the number {shown(state)}: put a bit string in quotes, as in "0011"')
        bits = state if isinstance(state, str) else as_bits(state, chart.nqubits)
        if bits is None:
            amplitudes = normalized(state)
            HopfChart(chart.nqubits, "complex" if amplitudes.dtype.kind == "c" else "real").vector(amplitudes)
            return amplitudes
        if len(bits) != chart.nqubits or bits.strip("01"):
            raise InputError(f"{name} must be {chart.nqubits} bits, each 0 or 1, not {shown(state)}")
        return int(bits, 2)


def as_vector(state: int | Array, chart: HopfChart) -> Array:
    return np.eye(1, chart.dimension, state)[0] if isinstance(state, int) else state


def support(state: int | Array, negligible: float) -> Array:
    return np.array([state]) if isinstance(state, int) else np.flatnonzero(np.abs(state) > negligible)


def main_support(state: int | Array) -> Array:
    """Without the smallest amplitudes, which hold under 1% of the probability."""
    if isinstance(state, int):
        return np.array([state])
    probabilities = np.abs(state) ** 2
    ascending = np.sort(probabilities)
    return np.flatnonzero(probabilities >= ascending[np.searchsorted(ascending.cumsum(), 1 - _MAIN_SHARE)])


def check_weight(state: int | Array, weight: int, nqubits: int) -> None:
    if isinstance(state, int):
        if state.bit_count() != weight:
            message = f"initial {state:0{nqubits}b} has the weight {state.bit_count()}, but hamming_weight is {weight}"
            raise InputError(message, "hamming_weight")
        return
    outside = float(np.linalg.norm(state[np.bitwise_count(np.arange(state.size)) != weight]))
    if outside > NORM_TOLERANCE:
        raise InputError(
            f"the initial state has the probability {outside**2:.3g} outside hamming_weight {weight}: "
            "start inside that sector",
            "hamming_weight",
        )


class Start:
    """A basis state by its index, amplitudes, or `None` for a seeded Gaussian state. It is built on demand."""

    def __init__(self, space: Subspace, chosen: int | Array | None, seed: int) -> None:
        self.space = space
        self.chosen = chosen
        self.is_random = chosen is None
        self._seed = seed

    def without(self, states: list[Array]) -> "Start":
        """The start of a run that stays orthogonal to `states`. If they hold most of this one, it is random."""
        space = self.space.without(states)
        if not space.dimension:
            raise InputError("no state that the run may reach is orthogonal to all of orthogonal_to", "orthogonal_to")
        if self.is_random or not states:
            return Start(space, self.chosen, self._seed)
        left = space.project(self.state())
        return Start(space, left if np.linalg.norm(left) ** 2 > 0.5 else None, self._seed)

    def random(self, purpose: str, number: int = 0) -> Array:
        seed = self._seed if self.is_random else 0  # an exact run from a chosen state leaves nothing to chance
        # A descent finds just its start's own part of a degenerate level, so the next run needs another start.
        return self.space.random(stream(seed, purpose + "'" * len(self.space.excluded), number))

    def state(self) -> Array:
        chart = self.space.chart
        if self.chosen is None:
            return self.random("start")
        vector = chart.vector(as_vector(self.chosen, chart))
        return vector if isinstance(self.chosen, int) else self.space.unit(vector.copy())

    def nudged(self) -> Array:
        """The start, moved a little in a random direction.

        A gradient never leaves a symmetry of the start, so from a chosen state it may end on a saddle, or
        begin on one. A random start has no symmetry, and is left as it is.
        """
        return self.state() if self.is_random else self.space.unit(self.state() + NUDGE * self.random("nudge"))
