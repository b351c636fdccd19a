"""Estimators on n qubits, which take the difference of two energies for each parameter."""

import functools
import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar

import numpy as np

from ..base.arrays import Array, parity_signs, walsh
from ..chart import HopfChart
from ..circuits.settings import StateSetting
from ..objectives import ChainRule
from ..targets import Counts
from .cells import Baseline, Cell, Decoded, mean_and_spread
from .estimator import Estimator, readout_cells

BLIND_FLOW = 1e-8
"""Below this amplitude a coordinate says nothing about the sphere gradient."""


class _Differences(Estimator):
    """Every parameter's circuits weigh the same, so a layer gets shots in proportion to 2^d, as when indexed."""

    kind: ClassVar[str]

    @abstractmethod
    def _angles(self, layer: int | str, label: int, sign: int) -> Array: ...

    @abstractmethod
    def _moments(self, differences: Array, variances: Array) -> tuple[Array, Array]:
        """From E₊ − E₋ for each parameter."""

    def _labels(self, layer: int | str) -> range:
        return range(1 << self.chart.depth(layer))

    def cells(self, slopes: Array) -> Iterator[Cell]:
        for row, layer in enumerate(self.chart.layers, start=1):
            for label in self._labels(layer):
                for sign in (1, -1):
                    angles = functools.partial(self._angles, layer, label, sign)
                    setting = StateSetting(self.chart, angles, self.synthesis, self.kind, layer)
                    yield from readout_cells(self.objective, setting, slopes, 1.0, row)

    def decode(self, cells: Sequence[Cell], counts: Sequence[Counts], slopes: Array, baseline: Baseline) -> Decoded:
        readouts = self.objective.readouts
        tables = [slopes @ readout.values for readout in readouts]
        guesses = [float(np.linalg.norm(slopes * readout.spreads)) for readout in readouts]
        found = [mean_and_spread(tables[c.readout], tally, guesses[c.readout]) for c, tally in zip(cells, counts)]
        means, spreads = np.array(found).T
        nshots = np.array([tally.weights.sum() for tally in counts])
        indices = [self.chart.layer_slice(d).start + label for d in self.chart.layers for label in self._labels(d)]
        differences, variances = np.zeros((2, self.chart.nparams))
        differences[indices] = means.reshape(-1, 2, len(readouts)).sum(axis=2) @ [1, -1]
        variances[indices] = (spreads**2 / nshots).reshape(len(indices), -1).sum(axis=1)
        return Decoded(*self._moments(differences, variances), spreads)


class IndexFree(_Differences):
    """(ψ ± e_k)/√2 is just a state, which the inverse map prepares. T_k = (E₊ − E₋)/2."""

    kind = "index-free"

    @classmethod
    def count(cls, objective: ChainRule, chart: HopfChart) -> int:
        return 2 * chart.nparams * len(objective.readouts)

    def _angles(self, layer: int | str, label: int, sign: int) -> Array:
        tangent = self.frame.tangents(self.chart.layer_slice(layer).start + label)
        return self.chart.angles((self.frame.state + sign * tangent) / math.sqrt(2))

    def _moments(self, differences: Array, variances: Array) -> tuple[Array, Array]:
        return differences / 2, variances / 4


class ParameterShift(_Differences):
    """The parameter-shift rule on the physical angles of the Möttönen circuit.

    Those are the Walsh components of a layer's angles, so shifting one by ±π/2 moves each θ of the layer by
    ±π/4. E₊ − E₋ is then a Walsh component of the coordinate gradient, and T_k = (∂C/∂θ_k)/(2·a_k).
    """

    kind = "parameter-shift"

    def __init__(self, objective: ChainRule, chart: HopfChart, theta: Array, synthesis: str) -> None:
        super().__init__(objective, chart, theta, "compact")

    @classmethod
    def count(cls, objective: ChainRule, chart: HopfChart) -> int:
        return 2 * (chart.nparams - chart.is_complex) * len(objective.readouts)

    def _labels(self, layer: int | str) -> range:
        return super()._labels(layer)[layer == "phase" :]  # the global phase has no gate and no gradient

    def _angles(self, layer: int | str, label: int, sign: int) -> Array:
        shifted, labels = self.theta.copy(), np.arange(1 << self.chart.depth(layer))
        shifted[self.chart.layer_slice(layer)] += sign * math.pi / 4 * parity_signs(labels & label)
        return shifted

    def _moments(self, differences: Array, variances: Array) -> tuple[Array, Array]:
        for part in map(self.chart.layer_slice, self.chart.layers):
            size = part.stop - part.start
            differences[part], variances[part] = (walsh(differences[part]) / size, variances[part].sum() / size**2)
        flow = self.frame.flow
        scale = np.divide(0.5, flow, out=np.zeros_like(flow), where=np.abs(flow) > BLIND_FLOW)
        return differences * scale, variances * scale**2
