"""Steps under shot noise, where no line search can help."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.resumable import Resumable, keys
from ..chart.subspace import Subspace
from .adam import AdamDirection, as_state
from .geometry import Geodesic, aligned

_STABILITY = 1.5  # a rate above 2/curvature diverges
_TYPICAL_ANGLE = 0.4  # the most by which noise may turn the state in a step
# Long steps and a short memory: with Adam's usual constants a run lingers where a subtree has emptied.
_NOISY_RATE = 0.5
_NOISY_DECAYS = (0.6, 0.85)


class Estimate(NamedTuple):
    """All that one step's shots say."""

    theta: Array
    value: float
    gradient: Array
    """On the sphere, inside the subspace and without the global phase."""
    errors: Array
    """The standard error of each tangent moment."""
    curvatures: Array
    """E_k − E along each tangent, which is half the second derivative of an energy."""
    curvature_errors: Array
    bound: float
    """On the second derivative in any direction."""
    is_ideal: bool = True
    """Whether `errors` are all that there is. On a chip, each circuit's gates add a bias of their own."""
    squared_biases: Array | float = 0.0
    """Of each moment of a nonlinear cost, whose slopes are taken at noisy means."""
    unresolved: float = 0.0
    """The height that means near a pole of that cost can hide."""
    is_quadratic: bool = True


class StochasticMethod(Resumable, ABC):
    """`theta` is where it would go next, and `average` holds its answer once it has one."""

    def __init__(self, space: Subspace, state: Array) -> None:
        self._space = space
        self._chart = space.chart
        self.theta = space.chart.angles(state)
        self.average = Average()

    def state(self) -> Array:
        """At `theta`. Steps on the angles leave a subspace, so it is cut to that."""
        state = self._chart.state(self.theta)
        return state if self._space.is_whole else self._space.unit(state)

    def is_averaged(self, step: int, nsteps: int) -> bool:
        """Whether the state after that step is one of those whose mean is the answer."""
        return False

    @abstractmethod
    def step(self, estimate: Estimate, step: int, nsteps: int) -> None: ...


class AveragingMethod(StochasticMethod):
    """Its answer is the average of the later half of its iterates."""

    @abstractmethod
    def _move(self, estimate: Estimate, progress: float) -> None: ...

    def is_averaged(self, step: int, nsteps: int) -> bool:
        return step >= nsteps // 2

    def step(self, estimate: Estimate, step: int, nsteps: int) -> None:
        self._move(estimate, step / nsteps)
        if self.is_averaged(step, nsteps):
            self.average.add(self.state())


class SphereSGD(AveragingMethod):
    """Geodesic steps at the rate that the curvature bound allows, slowed while the gradient is mostly noise."""

    saved = keys(theta="theta", typical="typical")

    def __init__(self, space: Subspace, state: Array) -> None:
        super().__init__(space, state)
        self.typical = 0.0
        """The running ratio of the gradient's length to the curvature, from earlier steps."""

    def _move(self, estimate: Estimate, progress: float) -> None:
        geodesic = Geodesic(self._chart.state(self.theta).view(float), -estimate.gradient.view(float))
        if not geodesic.length or not estimate.bound:
            return
        length = geodesic.length / estimate.bound
        typical = self.typical or length
        angle = length / max(1 / _STABILITY, typical / _TYPICAL_ANGLE)
        self.typical = 0.7 * typical + 0.3 * length
        self.theta = self._chart.angles(as_state(self._chart, geodesic.at(min(angle, math.pi / 4))))


class NoisyAdam(AveragingMethod):
    """Adam with no backtracking, and a rate that falls to a tenth over the run."""

    saved = keys(theta="theta", moments="moments")

    def __init__(self, space: Subspace, state: Array, multiplexed: bool) -> None:
        super().__init__(space, state)
        self.moments = AdamDirection(space.chart, multiplexed, _NOISY_DECAYS)

    def _move(self, estimate: Estimate, progress: float) -> None:
        self.moments.observe(self.theta, estimate.gradient)
        self.theta = self.theta + _NOISY_RATE * 0.1**progress * self.moments.direction()


class Average(Resumable):
    """The mean of states, each turned to the phase of those before it, and of any vectors that go with them."""

    saved = keys(total="total")

    def __init__(self) -> None:
        self.total: Array = np.empty(0)

    def add(self, state: Array, *vectors: Array) -> None:
        rows = np.array([state, *vectors])
        self.total = self.total + rows * aligned(state, self.total[0]) if self.total.size else rows

    def mean(self) -> Array:
        """A unit state in the first row, and the vectors in the others."""
        return self.total / np.linalg.norm(self.total[0])
