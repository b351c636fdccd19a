"""The paper's estimators, on the indexed branch states Ω.

A shot of Ω gives a label r, a sign s and a value h. Each label has probability 2^−d and each sign exactly
1/2, so T_r = Σ s·(h − b)·2^d / shots, over the label's shots, is unbiased for any b that does not depend on
the shot, even if a label or a sign never came. The best b is (E_ψ + E_tan)/2; the two estimators differ in
where they get it.
"""

from collections.abc import Iterator, Sequence
from typing import ClassVar

import numpy as np

from ..base.arrays import Array
from ..chart import HopfChart
from ..circuits.settings import IndexedSetting
from ..objectives import ChainRule
from ..targets import Counts
from .cells import Baseline, Cell, Decoded
from .estimator import Estimator, readout_cells


class _Shots:
    """The distinct outcomes of one cell, with values measured from the baseline's mean."""

    def __init__(self, cell: Cell, counts: Counts, values: Array, mean: float) -> None:
        ndata, nindex = len(cell.setting.data_qubits), len(cell.setting.index_qubits)
        self.nlabels, self.weights = 1 << nindex, counts.weights
        self.labels = counts.outcomes >> (cell.setting.nqubits - nindex)
        self.signs = 1 - 2 * (counts.outcomes >> ndata & 1)
        self.values = values[counts.outcomes & (values.size - 1)] - mean
        self.per_label = self.sums(1.0)

    def sums(self, terms: Array | float) -> Array:
        return np.bincount(self.labels, self.weights * terms, self.nlabels)

    def label_means(self) -> Array:
        """Shrunk towards the baseline's mean, which a label without shots gets."""
        return self.sums(self.values) / (np.maximum(self.per_label, 0.0) + 1)


class SignedBranch(Estimator):
    """The single-branch identity: b comes from the baseline and the tangent settings Φ."""

    # Tangent shots only sharpen b, which is a second-order gain.
    leverages: ClassVar[dict[str, float]] = {"tangent": 0.1, "branch": 1.0}

    @staticmethod
    def width(chart: HopfChart) -> int:
        return 2 * chart.nqubits + chart.is_complex

    @classmethod
    def count(cls, objective: ChainRule, chart: HopfChart) -> int:
        return len(cls.leverages) * len(chart.layers) * len(objective.readouts)

    def cells(self, slopes: Array) -> Iterator[Cell]:
        settings = [(layer, kind) for layer in self.chart.layers for kind in self.leverages]
        for row, (layer, kind) in enumerate(settings, start=1):
            setting = IndexedSetting(self.chart, self.theta, self.synthesis, kind, layer)
            leverage = self.leverages[kind] * 2 ** self.chart.depth(layer)
            yield from readout_cells(self.objective, setting, slopes, leverage, row)

    def _centres(self, shots: _Shots, tangent_means: Array | None) -> Array:
        """b for each outcome."""
        assert tangent_means is not None
        return tangent_means[shots.labels] / 2

    def decode(self, cells: Sequence[Cell], counts: Sequence[Counts], slopes: Array, baseline: Baseline) -> Decoded:
        moments, variances = np.zeros((2, self.chart.nparams))
        spreads = np.array([cell.spread for cell in cells])
        tables = [slopes @ readout.values for readout in self.objective.readouts]
        means, tangent_means = baseline.readout_means @ slopes, {}
        for index, (cell, tally) in enumerate(zip(cells, counts)):
            shots = _Shots(cell, tally, tables[cell.readout], means[cell.readout])
            if cell.setting.ancilla is None:
                tangent_means[cell.readout] = shots.label_means()
                continue
            terms = shots.signs * (shots.values - self._centres(shots, tangent_means.get(cell.readout)))
            total, squares = shots.per_label.sum(), np.maximum(shots.sums(terms**2), 0.0)
            estimate = shots.sums(terms) * shots.nlabels / total
            guess = np.linalg.norm(slopes * self.objective.readouts[cell.readout].spreads)
            pooled = (squares.sum() + guess**2) / (total + 1)
            # A label with few shots borrows its second moment from the whole layer.
            second = (squares + pooled) / (np.maximum(shots.per_label, 0.0) + 1)
            layer = slice(shots.nlabels - 1, 2 * shots.nlabels - 1)
            moments[layer] += estimate
            variances[layer] += np.maximum(shots.nlabels * second - estimate**2, pooled / total) / total
            spreads[index] = np.sqrt(pooled)
        return Decoded(moments, variances, spreads)


class Symmetric(SignedBranch):
    """The two-sign identity, with no tangent settings: a shot's b is the mean of its label's other shots."""

    leverages: ClassVar[dict[str, float]] = {"branch": 1.0}

    def _centres(self, shots: _Shots, tangent_means: Array | None) -> Array:
        if shots.weights.dtype.kind == "f":  # mitigated counts have no single shot to leave out
            return np.zeros_like(shots.values)
        return (shots.sums(shots.values)[shots.labels] - shots.values) / shots.per_label[shots.labels]
