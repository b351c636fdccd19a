"""The gradients of a sampled run so far. An energy is quadratic, so each of them stays true for good."""

import numpy as np

from ..base.arrays import Array
from ..base.resumable import Resumable, keys
from ..chart import HopfChart
from .stochastic import Estimate

LENGTH = 32


def aligned(states: Array, state: Array) -> Array:
    """For each row, the factor that makes its overlap with `state` real and positive."""
    overlaps = (states.conj() * state).sum(axis=-1, keepdims=True)
    sizes = np.abs(overlaps)
    return np.where(sizes > 0, overlaps / np.where(sizes > 0, sizes, 1.0), 1.0)


class MeanReading(Resumable):
    """The mean of some states and of their residuals, which is a reading too."""

    saved = keys(states="states", residuals="residuals")

    def __init__(self) -> None:
        self.states: Array = np.empty(0)
        self.residuals: Array = np.empty(0)

    def add(self, state: Array, residual: Array) -> None:
        if not self.states.size:
            self.states = state.copy()
            self.residuals = residual.copy()
            return
        turn = aligned(state, self.states)
        self.states = self.states + turn * state
        self.residuals = self.residuals + turn * residual

    def mean(self) -> tuple[Array, Array]:
        length = np.linalg.norm(self.states)
        return self.states / length, self.residuals / length


class Trail(Resumable):
    """Row j holds a state, the measured residual (O − E)ψ there, and the variance of that residual."""

    saved = keys(states="states", residuals="residuals", variances="variances")

    def __init__(self, chart: HopfChart) -> None:
        self._chart = chart
        dtype = complex if chart.is_complex else float
        self.states: Array = np.empty((0, chart.dimension), dtype)
        self.residuals: Array = np.empty((0, chart.dimension), dtype)
        self.variances: Array = np.empty(0)

    def add(self, estimate: Estimate) -> None:
        if len(self.states) == LENGTH:
            self._make_room()
        self.states = np.vstack([self.states, self._chart.state(estimate.theta)])
        self.residuals = np.vstack([self.residuals, estimate.gradient / 2])
        self.variances = np.append(self.variances, np.square(estimate.errors).sum())

    def _make_room(self) -> None:
        """Merge the two oldest, as the mean of two readings is a reading too, or drop one that is far from the rest."""
        turns = aligned(self.states[:2], self.states[-1])
        states, residuals = self.states[:2] * turns, self.residuals[:2] * turns
        distances = np.linalg.norm(states - self.states[-1], axis=1)
        variances = self.variances[:2]
        if distances[0] <= 2 * distances[1] and distances.max() < 0.3 and variances.all():
            weights = variances[::-1, None] / variances.sum()
            mean = (weights * states).sum(axis=0)
            length = np.linalg.norm(mean)
            self.states[1] = mean / length
            self.residuals[1] = (weights * residuals).sum(axis=0) / length
            self.variances[1] = variances.prod() / variances.sum()
        self.states = self.states[1:]
        self.residuals = self.residuals[1:]
        self.variances = self.variances[1:]
