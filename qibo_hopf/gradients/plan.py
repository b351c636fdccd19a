"""One sampled gradient, or one sampled value: its jobs with their shots, and the way back from their counts."""

import dataclasses
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..chart import HopfChart
from ..circuits.settings import StateSetting
from ..objectives import ChainRule
from ..targets import Counts, Job, Target
from ..targets.target import Calibration
from . import mitigation
from .allocation import Experience, apportion, shares
from .cells import Baseline, Decoded
from .estimate import Gradient
from .estimator import Estimator, readout_cells

CALIBRATION_CIRCUITS = 2
_CALIBRATION_SHARE = 0.1
_BASELINE_SHARE = {True: 0.05, False: 0.25}  # by linearity: otherwise the baseline also gives the coefficients
_RESAMPLES, _QUICK_RESAMPLES = 200, 24


def noise_scales(target: Target) -> tuple[dict[int, float], dict[int, float]]:
    """Richardson's weights for the baseline's cells and for the others."""
    return (mitigation.QUADRATIC, mitigation.LINEAR) if "zne" in target.mitigation else (mitigation.UNFOLDED,) * 2


class Reading(NamedTuple):
    gradient: Gradient
    baseline: Baseline
    spreads: Array
    """Of one shot in each cell, before mitigation."""


class Plan:
    """Without an estimator it measures the value alone."""

    def __init__(
        self,
        objective: ChainRule,
        chart: HopfChart,
        theta: Array,
        estimator: type[Estimator] | None,
        target: Target,
        nshots: int,
        experience: Experience,
        uniform: bool,
    ) -> None:
        self._objective, self._chart, self._frame, self._target = objective, chart, chart.frame(theta), target
        self._estimator = estimator(objective, chart, theta, target.synthesis) if estimator else None
        setting = StateSetting(chart, theta.view, target.synthesis)
        baseline = list(readout_cells(objective, setting, experience.slopes, 1.0, 0))
        others = list(self._estimator.cells(experience.slopes)) if self._estimator else []
        self.cells, self._nbaseline = baseline + others, len(baseline)
        share = _BASELINE_SHARE[objective.is_linear] if others else 1.0
        weights = np.append(share * experience.shares(baseline), (1 - share) * experience.shares(others))

        self._scales = [noise_scales(target)[index >= len(baseline)] for index in range(len(self.cells))]
        # The jobs of one setting and one scale stand together, so that a simulator evolves their body once.
        self._runs = [
            (index, scale)
            for _, group in itertools.groupby(range(len(self.cells)), key=lambda i: self.cells[i].setting)
            for indices in [list(group)]
            for scale in self._scales[indices[0]]
            for index in indices
        ]
        weights = shares(np.array([weights[i] * abs(self._scales[i][scale]) for i, scale in self._runs]), 1.0)
        if "readout" in target.mitigation:
            weights = np.append(weights, shares(np.ones(CALIBRATION_CIRCUITS), _CALIBRATION_SHARE))
        shots = apportion(nshots, np.ones_like(weights) if uniform else weights).tolist()
        self.jobs = [Job(*self.cells[i][:2], count, scale) for (i, scale), count in zip(self._runs, shots)]
        self._calibration_shots = shots[len(self.jobs) :]

    def run(self, rng: np.random.Generator, tag: str) -> list[Counts]:
        """The counts of the jobs, and then of the calibration on the places where they were measured."""
        with self._target.session():
            counts = self._target.run(self.jobs, rng, tag)
            if self._calibration_shots:
                places = sorted({place for tally in counts for place in tally.places})
                jobs = [Job(Calibration(places, bit), (), n) for bit, n in enumerate(self._calibration_shots)]
                counts += self._target.run(jobs, rng, f"{tag}-calibration")
        return counts

    def read(self, counts: Sequence[Counts], rng: np.random.Generator, *, quick: bool = False) -> Reading:
        """With mitigation, `quick` gives a rough error for the value and leaves the moments' errors raw."""
        unfolded = sorted((index, run) for run, (index, scale) in enumerate(self._runs) if scale == 1)
        baseline, decoded = self._decode([counts[run] for _, run in unfolded], with_errors=True)
        spreads = np.append(baseline.spreads, decoded.spreads)
        raw = self._gradient(counts, baseline.value, baseline.value_error, decoded.moments, decoded.variances)
        if not self._target.mitigation:
            return Reading(raw, baseline, spreads)

        # Redrawing all the counts carries the errors of calibration and extrapolation through any decoder.
        ncells = self._nbaseline if quick else len(self.cells)
        used = [run >= len(self._runs) or self._runs[run][0] < ncells for run in range(len(counts))]
        values, moments = [], []
        for _ in range(_QUICK_RESAMPLES if quick else _RESAMPLES):
            redrawn = [mitigation.resampled(tally, rng) if use else tally for tally, use in zip(counts, used)]
            again = self._decode(self._mitigated(redrawn, ncells))
            values.append(again[0].value)
            moments.append(again[1].moments)
        # Never below the raw error, which allows for outcomes that did not come up.
        value_error = max(float(np.std(values, ddof=1)), raw.value_error)
        variances = np.maximum(np.var(moments, axis=0, ddof=1), decoded.variances)
        baseline, decoded = self._decode(self._mitigated(counts, len(self.cells), warns=True))
        gradient = self._gradient(counts, baseline.value, value_error, decoded.moments, variances)
        return Reading(dataclasses.replace(gradient, raw=raw), baseline, spreads)

    def _mitigated(self, counts: Sequence[Counts], ncells: int, *, warns: bool = False) -> list[Counts]:
        calibration = counts[len(self._runs) :]
        inverses = mitigation.readout_inverses(*calibration, warns=warns) if calibration else {}
        by_run = dict(zip(self._runs, counts))
        return [
            mitigation.mitigated([by_run[index, scale] for scale in scales], list(scales.values()), inverses)
            for index, scales in enumerate(self._scales[:ncells])
        ]

    def _decode(self, counts: Sequence[Counts], *, with_errors: bool = False) -> tuple[Baseline, Decoded]:
        baseline = Baseline(self._objective, counts[: self._nbaseline])
        cells, counts = self.cells[self._nbaseline :], counts[self._nbaseline :]
        if self._estimator is None or not counts:
            return baseline, Decoded(np.zeros(self._chart.nparams), np.zeros(self._chart.nparams), np.empty(0))
        decoded = self._estimator.decode(cells, counts, baseline.slopes, baseline)
        for error in baseline.slope_errors() if with_errors else ():
            decoded.variances[:] += self._estimator.decode(cells, counts, error, baseline).moments ** 2
        return baseline, decoded

    def _gradient(
        self, counts: Sequence[Counts], value: float, value_error: float, moments: Array, variances: Array
    ) -> Gradient:
        return Gradient(
            value,
            value_error,
            moments,
            np.sqrt(variances),
            2 * self._frame.lift(moments),
            self._frame.flow,
            nshots=sum(tally.nshots for tally in counts),
            ncircuits=len(counts),
            max_two_qubit_gates=max(tally.two_qubit_gates for tally in counts),
        )
