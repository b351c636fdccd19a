"""Newton steps under shot noise, and the estimate of how far any sampled run is from its minimum."""

import math
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.resumable import keys
from ..chart.subspace import Subspace
from .model import Model
from .stochastic import Estimate, StochasticMethod
from .trail import Trail

_WIDEST_SCATTER = 0.15  # the angle by which noise may throw the states that are measured


class Best(NamedTuple):
    place: Array
    floor: float
    unchecked: float
    trust: float
    """The share of the way from the start that is signal, not noise."""


def best_guess(model: Model, start: Array) -> Best:
    """The model's minimum, drawn towards the start as far as the way there is noise (James and Stein, 1961)."""
    place, floor, unchecked = model.minimum
    origin = model.place(start)
    if origin is None or not floor:
        return Best(place, floor, unchecked, 1.0)
    trust = 1 - floor / max(model.couplings.energy(place - origin), floor)
    return Best(origin + trust * (place - origin), floor, unchecked, trust)


class Newton(StochasticMethod):
    """It measures wherever the last gradient's full step leads, and answers from all the gradients together."""

    saved = keys(theta="theta")

    def __init__(self, space: Subspace, state: Array, trail: Trail) -> None:
        super().__init__(space, state)
        self._start = state
        self._trail = trail

    def step(self, estimate: Estimate, step: int, nsteps: int) -> None:
        model = Model(self._trail, estimate, self._space)
        best = best_guess(model, self._start).place
        boldness = _WIDEST_SCATTER / max(model.step_noise, _WIDEST_SCATTER)
        answer = model.state(best)
        next_state = model.state(best + boldness * (model.step - best))
        if (is_kept := self._kept_leaves(model)) is not None:
            answer = self._space.unit(model.state(model.minimum.place) * is_kept)
            next_state = self._space.unit(next_state * is_kept)
        self.average.total = answer
        self.theta = self._chart.angles(next_state)

    def _kept_leaves(self, model: Model) -> Array | None:
        """`None` for all."""
        return None


class SparseNewton(Newton):
    """An empty leaf of the start stays empty until its amplitude stands out of the noise.

    That is for a noisy chip, where a state on few leaves has shorter circuits, and so less bias. Every leaf is still
    measured. The threshold is Donoho and Johnstone's (Biometrika 81, 425).
    """

    def _kept_leaves(self, model: Model) -> Array | None:
        was_empty = self._start == 0
        if self._space.live is not None:
            was_empty &= self._space.live
        if not was_empty.any() or model.is_on_a_saddle:
            return None
        place, floor, _ = model.minimum
        threshold = math.sqrt(2 * math.log(was_empty.sum() + 1)) * model.amplitude_errors(floor)
        is_dropped = was_empty & (np.abs(model.state(place)) <= threshold)
        return ~is_dropped if is_dropped.any() else None
