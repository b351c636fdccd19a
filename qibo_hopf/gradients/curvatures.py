"""E_k − E along each tangent: what the shots measured, weighed against what the operator's diagonal suggests."""

from functools import cached_property

import numpy as np

from ..base.arrays import Array
from ..chart.subspace import Subspace
from ..objectives import ChainRule
from ..operators.entries import entries_of_all
from .plan import Reading

_NONLINEAR_DOUBT = 0.5  # of a typical curvature: what f″ may add, which no shot measures
_LEAST_STRAYING = 0.1  # of the guess squared: noise can hide how wrong that is, but it is never exact


class Curvatures:
    def __init__(self, objective: ChainRule, space: Subspace) -> None:
        self._objective = objective
        self._space = space

    @cached_property
    def diagonals(self) -> Array | None:
        """A row for each observable, if all have entries that can be read off."""
        found = entries_of_all(self._objective.observables)
        return None if found is None else np.array([entries.diagonal() for entries in found])

    def at(self, theta: Array, reading: Reading) -> tuple[Array, Array]:
        """The curvatures and their errors. Those of the chain-rule observable are only part of a nonlinear cost's."""
        curvatures, errors = self._of_the_observable(theta, reading)
        if not self._objective.is_linear:
            errors = np.hypot(errors, _NONLINEAR_DOUBT * np.abs(curvatures[self._space.free]).mean())
        return curvatures, errors

    def _of_the_observable(self, theta: Array, reading: Reading) -> tuple[Array, Array]:
        baseline = reading.baseline
        measured = reading.curvatures
        free = self._space.free
        if self.diagonals is not None:
            guess = self._from_diagonal(theta, reading)
        elif measured is not None:
            guess = np.full(free.size, measured[free].mean())
        else:
            guess = np.full(free.size, baseline.curvature() / 4)
        if measured is None:
            return guess, np.full(free.size, baseline.value_error)

        # Empirical Bayes: the guess is as wrong as the measured values stray from it, beyond their own noise.
        variances = 4 * (reading.gradient.moments_error**2 + baseline.value_error**2)
        straying = max(
            np.mean((measured - guess)[free] ** 2 - variances[free]), _LEAST_STRAYING * np.mean(guess[free] ** 2)
        )
        trust = straying / (straying + variances + np.finfo(float).tiny)
        return guess + trust * (measured - guess), np.sqrt(trust * variances)

    def _from_diagonal(self, theta: Array, reading: Reading) -> Array:
        """The couplings are taken to add nothing to E_k, and to E what the baseline shows beyond its noise."""
        chart = self._space.chart
        baseline = reading.baseline
        frame = chart.frame(theta)
        diagonal = baseline.slopes @ self.diagonals
        levels = []
        for part in map(chart.layer_slice, chart.layers):
            weights = np.abs(frame.tangents(part)) ** 2
            levels.append((weights * diagonal).reshape(part.stop - part.start, -1).sum(axis=1))
        own = (np.abs(frame.state) ** 2 * diagonal).sum()
        coupled = baseline.slopes @ baseline.means - own
        coupled *= coupled**2 / (coupled**2 + 4 * baseline.value_error**2 + np.finfo(float).tiny)
        return np.concatenate(levels) - own - coupled
