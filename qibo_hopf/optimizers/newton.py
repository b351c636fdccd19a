"""Newton steps under shot noise, and the estimate of how far any sampled run is from its minimum."""

from typing import NamedTuple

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
    place, floor, unchecked = model.minimum()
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
        self._start, self._trail = state, trail

    def step(self, estimate: Estimate, step: int, nsteps: int) -> None:
        model = Model(self._trail, estimate, self._space)
        best = best_guess(model, self._start).place
        self.average.total = model.state(best)
        boldness = _WIDEST_SCATTER / max(model.step_noise, _WIDEST_SCATTER)
        self.theta = self._chart.angles(model.state(best + boldness * (model.step - best)))
