"""Steps under shot noise, where no line search can help. The answer is an average of the late iterates."""

import math
from abc import ABC, abstractmethod

import numpy as np

from ..base.arrays import Array
from ..base.resumable import Resumable, keys
from ..chart import HopfChart
from .adam import AdamDirection, as_state
from .geometry import Geodesic, normalize

_STABILITY = 1.5  # a rate above 2/curvature diverges
_TYPICAL_ANGLE = 0.4
# Long steps and a short memory: with Adam's usual constants a run lingers where a subtree has emptied.
_NOISY_RATE, _NOISY_DECAYS = 0.5, (0.6, 0.85)


class StochasticMethod(Resumable, ABC):
    def __init__(self, chart: HopfChart, state: Array) -> None:
        self._chart, self.theta = chart, chart.angles(as_state(chart, state))

    @abstractmethod
    def step(self, gradient: Array, curvature: float, progress: float) -> None:
        """From the sphere gradient, a bound on the second derivative, and the fraction of the run that is done."""


class SphereSGD(StochasticMethod):
    """Geodesic steps at the rate that the curvature bound allows, slowed while the gradient is mostly noise."""

    saved = keys(theta="theta", typical="typical")

    def __init__(self, chart: HopfChart, state: Array) -> None:
        super().__init__(chart, state)
        self.typical = 0.0
        """The running ratio of the gradient's length to the curvature, from earlier steps."""

    def step(self, gradient: Array, curvature: float, progress: float) -> None:
        geodesic = Geodesic(self._chart.state(self.theta).view(float), -gradient.view(float))
        if not geodesic.length or not curvature:
            return
        length = geodesic.length / curvature
        typical = self.typical or length
        angle = length / max(1 / _STABILITY, typical / _TYPICAL_ANGLE)
        self.typical = 0.7 * typical + 0.3 * length
        self.theta = self._chart.angles(as_state(self._chart, geodesic.at(min(angle, math.pi / 4))))


class NoisyAdam(StochasticMethod):
    """Adam with no backtracking, and a rate that falls to a tenth over the run."""

    saved = keys(theta="theta", moments="moments")

    def __init__(self, chart: HopfChart, state: Array, multiplexed: bool) -> None:
        super().__init__(chart, state)
        self.moments = AdamDirection(chart, multiplexed, _NOISY_DECAYS)

    def step(self, gradient: Array, curvature: float, progress: float) -> None:
        self.moments.observe(self.theta, gradient)
        self.theta = self.theta + _NOISY_RATE * 0.1**progress * self.moments.direction()


class Average(Resumable):
    """The mean of states, each turned to the phase of those before it."""

    saved = keys(total="total")

    def __init__(self) -> None:
        self.total: Array = np.empty(0)

    def add(self, state: Array) -> None:
        if not self.total.size:
            self.total = state.copy()
            return
        overlap = (state.conj() * self.total).sum()
        self.total = self.total + state * (overlap / abs(overlap) if overlap else 1)

    def state(self) -> Array:
        return normalize(self.total.copy().view(float)).view(self.total.dtype)
