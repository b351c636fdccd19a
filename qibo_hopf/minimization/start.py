"""Where a run starts, and the sector that it may be kept in."""

from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import Array, hamming_weights, stream
from ..base.errors import InputError, integer, shown
from ..chart import HopfChart
from ..chart.amplitudes import NORM_TOLERANCE, normalized

NUDGE = 1e-2


class Start:
    """A bit string, amplitudes, or `None` for a seeded Gaussian state. Checked at once, and built on demand."""

    def __init__(self, chart: HopfChart, initial: Any, hamming_weight: int | None, seed: int) -> None:
        self._chart, self.is_random = chart, initial is None
        self._seed = seed if self.is_random else 0  # an exact run from a chosen state leaves nothing to chance
        self.weight = None if hamming_weight is None else integer("hamming_weight", hamming_weight, 0, chart.nqubits)
        self._bits, self._amplitudes = None, None
        if isinstance(initial, str):
            self._bits = initial
            if len(initial) != chart.nqubits or initial.strip("01"):
                raise InputError(f"initial must be {chart.nqubits} bits, each 0 or 1, not {shown(initial)}")
            if self.weight not in (None, initial.count("1")):
                raise InputError(
                    f"initial {initial} has the weight {initial.count('1')}, but hamming_weight is {self.weight}"
                )
        elif isinstance(initial, int | np.integer):
            raise InputError(f'initial is the number {shown(initial)}: put a bit string in quotes, as in "0011"')
        elif initial is not None:
            self._amplitudes = chart.vector(normalized(initial))
            if (outside := np.linalg.norm(self._amplitudes - self.confine(self._amplitudes.copy()))) > NORM_TOLERANCE:
                raise InputError(
                    f"the initial state has the probability {outside**2:.3g} outside hamming_weight "
                    f"{self.weight}: start inside that sector"
                )

    @cached_property
    def _inside(self) -> Array:
        return hamming_weights(self._chart.nqubits) == self.weight

    def confine(self, vector: Array) -> Array:
        """Zero, in place, what lies outside the sector."""
        if self.weight is not None:
            vector *= self._inside
        return vector

    def random(self, purpose: str, number: int = 0) -> Array:
        chart, rng = self._chart, stream(self._seed, purpose, number)
        parts = rng.standard_normal(chart.dimension * (1 + chart.is_complex))
        return self.unit(parts.view(complex) if chart.is_complex else parts)

    def unit(self, vector: Array) -> Array:
        """The unit state along the part of `vector` in the sector."""
        return self._chart.vector(normalized(self.confine(vector), any_norm=True))

    def state(self) -> Array:
        if self._amplitudes is not None:
            return self.unit(self._amplitudes.copy())
        if self._bits is not None:
            return self._chart.vector(np.eye(1, self._chart.dimension, int(self._bits, 2))[0])
        return self.random("start")

    def nudged(self) -> Array:
        """The start, moved a little in a random direction.

        A gradient never leaves a symmetry of the start, so from a chosen state it may end on a saddle, or
        begin on one. A random start has no symmetry, and is left as it is.
        """
        return self.state() if self.is_random else self.unit(self.state() + NUDGE * self.random("nudge"))
