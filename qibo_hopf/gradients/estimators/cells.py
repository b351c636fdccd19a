"""Cells, the units that shots are shared among, and the statistics of one cell's counts."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.gates import Gates
from ...circuits import Setting
from ...objectives import ChainRule, ProbabilityCost
from ...targets import Counts
from .scatter import OutcomeScatter, Scatter

_STEP = 1e-4  # of an error of the means, for a centred difference of the slopes


class Cell(NamedTuple):
    """One measured circuit."""

    setting: Setting
    tail: Gates
    readout: int
    """Which of the objective's readouts, or for `reverse` which Pauli term."""
    leverage: float
    """What one shot adds to the gradient's error, for each unit of spread."""
    spread: float
    """The guess, from the coefficients alone, at the standard deviation of one shot."""
    family: int
    """Cells of a family, such as one readout in one layer, learn their spread together."""


class Decoded(NamedTuple):
    moments: Array
    variances: Array
    spreads: Array
    """The standard deviation that each cell's shots showed."""
    curvatures: Array | None = None
    """E_k − E with E_k = ⟨e_k|O|e_k⟩, where the same shots measure it. Its error is about twice a moment's."""


def mean_and_spread(values: Array, counts: Counts, guess: float) -> tuple[float, float]:
    """The mean of a table over the counts, and the standard deviation of one shot.

    The guess enters as one more observation, so that a few equal shots do not claim to be exact.
    """
    drawn = values[counts.outcomes]
    total = float(counts.weights.sum())
    mean = float((counts.weights * drawn).sum()) / total
    squares = max(float((counts.weights * (drawn - mean) ** 2).sum()), 0.0)
    return mean, float(np.sqrt((squares + guess**2) / total))


class Baseline:
    """What the shots on ψ itself say: the cost, and the coefficients of the chain-rule observable."""

    def __init__(self, objective: ChainRule, counts: Sequence[Counts]) -> None:
        self._objective = objective
        self._scatter = (OutcomeScatter if isinstance(objective, ProbabilityCost) else Scatter)(objective, counts)
        self.readout_means = self._scatter.readout_means
        self.means = objective.admissible(self.readout_means.sum(axis=0), self._scatter.errors)
        self.value = objective.cost(self.means) + objective.offset
        self.slopes = objective.slopes(self.means)

    @property
    def spreads(self) -> Array:
        """The standard deviation of one shot of the chain-rule observable, in each readout."""
        return np.sqrt(self._scatter.variances(self.slopes))

    @functools.cached_property
    def value_error(self) -> float:
        noise = math.sqrt((self.spreads**2 / self._scatter.nshots).sum())
        return math.hypot(noise, self._scatter.bias(functools.partial(self._response, self._objective.slopes)))

    def warn(self) -> None:
        """Of what may mislead here."""
        self._objective.warn_of_estimate(self.readout_means.sum(axis=0), self._scatter.errors)

    def _response(self, slopes: Callable[[Array], Array], axis: Array) -> Array:
        """The coefficients' linear response along a change of the means."""
        return (slopes(self.means + _STEP * axis) - slopes(self.means - _STEP * axis)) / (2 * _STEP)

    def slope_errors(self) -> list[Array]:
        """The independent standard errors of the vector of coefficients."""
        axes = () if self._objective.is_linear else self._scatter.axes()
        return [self._response(self._objective.slopes, axis) for axis in axes]

    def curvature(self) -> float:
        """About the largest second derivative that the cost can have along a geodesic near ψ.

        It is twice the spectral width of the chain-rule observable, bounded readout by readout, and a
        term from the second derivatives of f.
        """
        width = sum(float(np.ptp(self.slopes @ readout.values)) for readout in self._objective.readouts)
        shape = self._objective.shape_slopes
        bending = 0.0 if self._objective.is_linear else self._scatter.bending(functools.partial(self._response, shape))
        scale = float(np.linalg.norm(self.slopes) / (np.linalg.norm(shape(self.means)) or 1.0))
        return 2 * width + 4 * bending * scale
