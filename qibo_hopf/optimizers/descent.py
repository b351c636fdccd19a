"""A run with exact gradients: when it stops, and why."""

import enum

import numpy as np

from .. import kernels
from ..base.arrays import Array
from ..base.resumable import Resumable
from .geometry import Geodesic, Oracle, Point, normalize
from .sphere import Method

TOLERANCE = 1e-7
_LOCAL = 1e-3  # only over a shorter step does the gradient's change measure the curvature here


class Status(enum.StrEnum):
    CONVERGED = "converged"
    OUT_OF_STEPS = "out_of_steps"
    OUT_OF_SHOTS = "out_of_shots"
    STALLED = "stalled"


class Descent(Resumable):
    """It has converged when gradient over curvature, the angle still to go, is below `tolerance`.

    That ratio has no units, so neither the cost's scale nor its offset matters.
    """

    saved = ("point", "method")

    def __init__(self, oracle: Oracle, method: Method, start: Array, tolerance: float) -> None:
        self._oracle, self.method, self._tolerance = oracle, method, tolerance
        self.point = oracle.evaluate(start)
        self.curvature = 0.0
        """Where the run ended."""

    def _is_settled(self, neighbour: Point, tolerance: float) -> bool:
        apart = kernels.vectors.distance(self.point.state, neighbour.state)
        if apart > _LOCAL:
            return False
        self.curvature = kernels.vectors.distance(self.point.gradient, neighbour.gradient) / max(apart, 1e-10)
        return self.point.slope <= tolerance * self.curvature

    def advance(self) -> tuple[bool, Status | None]:
        """Whether a step was taken, and the status if the run is over."""
        before = self.point
        after = self.method.step(self._oracle, before) if before.slope else None
        if after is not None:
            self.point = after
            return True, Status.CONVERGED if self._is_settled(before, self._tolerance) else None
        # No lower value can be resolved. That is convergence only if the minimum is this near.
        aside = Geodesic(before.state, -before.gradient if before.slope else np.roll(before.state, 1))
        nearby = self._oracle.evaluate(normalize(aside.at(_LOCAL / 10)))
        settled = self._is_settled(nearby, max(self._tolerance, 1e-6)) or before.slope <= before.resolution
        return False, Status.CONVERGED if settled else Status.STALLED
