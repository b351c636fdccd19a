"""Newton steps under shot noise: "The step" in docs/newton.md."""

import math

import numpy as np

from ..base.arrays import Array
from ..base.resumable import keys
from ..chart.subspace import Subspace
from .model import Model
from .stochastic import Estimate, StochasticMethod
from .trail import Trail

_WIDEST_SCATTER = 0.15  # the angle by which noise may throw a measured state, which keeps the model true to 2%


class Newton(StochasticMethod):
    """It measures wherever the last gradient's full step leads, and answers from all the gradients together."""

    saved = keys(theta="theta")

    def __init__(self, space: Subspace, state: Array, trail: Trail) -> None:
        super().__init__(space, state)
        self._start = state
        self._trail = trail

    def step(self, estimate: Estimate, step: int, nsteps: int) -> None:
        model = Model(self._trail, estimate, self._space)
        best = model.best_guess(self._start).place
        boldness = _WIDEST_SCATTER / max(model.step_noise, _WIDEST_SCATTER)
        answer, next_state = self._states(model, best, best + boldness * (model.step - best))
        self.average.total = answer[None]
        self.theta = self._chart.angles(next_state)

    def _states(self, model: Model, best: Array, next_place: Array) -> tuple[Array, Array]:
        return model.state(best), model.state(next_place)


class SparseNewton(Newton):
    """An empty leaf of the start stays empty until its amplitude stands out of the noise.

    That is for a noisy chip, where a state on few leaves has shorter circuits, and so less bias. Every leaf is still
    measured. The threshold is Donoho and Johnstone's (Biometrika 81, 425).
    """

    def _states(self, model: Model, best: Array, next_place: Array) -> tuple[Array, Array]:
        was_empty = (self._start == 0) & (True if self._space.live is None else self._space.live)
        minimum = model.state(model.minimum.place)
        threshold = math.sqrt(2 * math.log(was_empty.sum() + 1)) * model.amplitude_errors(model.minimum.floor)
        is_dropped = was_empty & (np.abs(minimum) <= threshold)
        if model.is_on_a_saddle or not is_dropped.any():
            return super()._states(model, best, next_place)
        return self._space.unit(minimum * ~is_dropped), self._space.unit(model.state(next_place) * ~is_dropped)
