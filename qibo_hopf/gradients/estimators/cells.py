"""Cells, the units that shots are shared among, and the statistics of one cell's counts."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.gates import Gates
from ...circuits import Setting
from ...objectives import ChainRule
from ...targets import Counts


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
        size = len(objective.observables)
        self.readout_means = np.zeros((len(counts), size))
        self._covariances = np.zeros((len(counts), size, size))
        self._nshots = np.array([tally.weights.sum() for tally in counts], dtype=float)
        for index, (readout, tally) in enumerate(zip(objective.readouts, counts)):
            drawn = readout.values[:, tally.outcomes]
            frequencies = tally.weights / self._nshots[index]
            self.readout_means[index] = (drawn * frequencies).sum(axis=1)
            centred = drawn - self.readout_means[index, :, None]
            self._covariances[index] = np.einsum("ax,bx,x->ab", centred, centred, frequencies)
            # Half a shot at the farthest value: near an eigenstate, a rare outcome may not have come up.
            farthest = np.abs(readout.values - self.readout_means[index, :, None]).max(axis=1)
            self._covariances[index] += np.diag(farthest**2) / (2 * self._nshots[index])
        self._covariance = (self._covariances / self._nshots[:, None, None]).sum(axis=0)
        errors = np.sqrt(np.maximum(self._covariance.diagonal(), 0.0))
        self.means = objective.admissible(self.readout_means.sum(axis=0), errors)
        self.value = objective.cost(self.means) + objective.offset
        self.slopes = objective.slopes(self.means)

    @property
    def spreads(self) -> Array:
        """The standard deviation of one shot of the chain-rule observable, in each readout."""
        return np.sqrt(np.maximum(self._covariances @ self.slopes @ self.slopes, 0.0))

    @property
    def value_error(self) -> float:
        return float(np.sqrt((self.spreads**2 / self._nshots).sum()))

    def _responses(self, slopes: Callable[[Array], Array], covariance: Array) -> list[tuple[Array, Array]]:
        """Each principal axis of a covariance of the means, and the coefficients' linear response along it."""
        if self._objective.is_linear:
            return []
        variances, axes = np.linalg.eigh(covariance)
        step = 1e-4
        return [
            (axis, (slopes(self.means + step * axis) - slopes(self.means - step * axis)) / (2 * step))
            for axis in (axes * np.sqrt(np.maximum(variances, 0.0))).T
        ]

    def slope_errors(self) -> list[Array]:
        """The independent standard errors of the vector of coefficients."""
        return [response for _, response in self._responses(self._objective.slopes, self._covariance)]

    def curvature(self) -> float:
        """About the largest second derivative that the cost can have along a geodesic near ψ.

        It is twice the spectral width of the chain-rule observable, bounded readout by readout, and a
        term from the second derivatives of f.
        """
        width = sum(float(np.ptp(self.slopes @ readout.values)) for readout in self._objective.readouts)
        shape = self._objective.shape_slopes
        responses = self._responses(shape, self._covariances.sum(axis=0))
        bending = sum(max(float(axis @ change), 0.0) for axis, change in responses)
        scale = float(np.linalg.norm(self.slopes) / (np.linalg.norm(shape(self.means)) or 1.0))
        return 2 * width + 4 * bending * scale
