"""Readout mitigation and Richardson's extrapolation. Both are linear maps on counts, so every decoder gets them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import warn
from ..base.revision import FIRST_REVISION
from ..targets import Counts, Target
from ..targets.noise import on_each_bit

UNFOLDED = {1: 1.0}
LINEAR = {1: 1.5, 3: -0.5}
"""Richardson's weight for each noise scale. A gradient's bias matters less than its variance."""
QUADRATIC = {1: 15 / 8, 3: -10 / 8, 5: 3 / 8}
"""For the baseline, whose value is the one reported."""
CALIBRATION_CIRCUITS = 2
_LEAST_CONTRAST = 0.25


class Recipe(NamedTuple):
    """The noise scales that a plan runs, with their weights, and whether it calibrates the readout."""

    baseline: dict[int, float]
    others: dict[int, float]
    calibrates: bool

    @classmethod
    def asked(cls, target: Target) -> "Recipe":
        """What the target's `mitigation` says."""
        scales = (QUADRATIC, LINEAR) if "zne" in target.mitigation else (UNFOLDED, UNFOLDED)
        return cls(*scales, calibrates="readout" in target.mitigation)

    @classmethod
    def for_a_step(cls, target: Target, *, is_linear: bool) -> "Recipe":
        """Noise mostly shrinks a gradient and its curvatures alike, so a step does without folded circuits.

        Only the coefficients of a nonlinear cost need the true means.
        """
        asked = cls.asked(target)
        if target.revision == FIRST_REVISION:
            return asked
        return cls(UNFOLDED if is_linear else asked.baseline, UNFOLDED, asked.calibrates)

    @classmethod
    def with_bias(cls, target: Target) -> "Recipe":
        """What is asked, and on a noisy target all that the value needs to show its bias."""
        asked = cls.asked(target)
        if target.is_ideal or not target.compiles or target.revision == FIRST_REVISION:
            return asked
        return cls(QUADRATIC, asked.others, calibrates=True)

    def ncircuits(self, nbaseline: int, nothers: int) -> int:
        """The circuits for so many cells."""
        calibration = CALIBRATION_CIRCUITS if self.calibrates else 0
        return nbaseline * len(self.baseline) + nothers * len(self.others) + calibration


PLAIN = Recipe(UNFOLDED, UNFOLDED, calibrates=False)


def readout_inverses(zeros: Counts, ones: Counts, *, warns: bool = False) -> dict[int, Array]:
    """For each place on the chip, the inverse of its confusion matrix. Errors are taken as independent."""
    inverses = {}
    for bit, place in enumerate(reversed(zeros.places)):
        reads_one = np.array([np.average(c.outcomes >> bit & 1, weights=c.weights) for c in (zeros, ones)])
        if abs(reads_one[1] - reads_one[0]) >= _LEAST_CONTRAST:
            inverses[place] = np.linalg.inv([1 - reads_one, reads_one])
        elif warns:
            warn("a qubit reads nearly the same for 0 and 1, so its readout was left unmitigated")
    return inverses


def mitigated(counts: Sequence[Counts], weights: Sequence[float], inverses: dict[int, Array]) -> Counts:
    """One cell's counts at each noise scale, combined into quasi-counts."""
    size = 1 << len(counts[0].places)
    combined: Array = np.zeros(size)
    for tally, weight in zip(counts, weights):
        combined += np.bincount(tally.outcomes, tally.weights * (weight / tally.weights.sum()), size)
    if inverses:
        combined = on_each_bit([inverses.get(place, np.eye(2)) for place in counts[0].places], combined)
    return Counts(np.arange(size), combined * counts[0].weights.sum())


def resampled(counts: Counts, rng: np.random.Generator) -> Counts:
    """The same number of shots, drawn again from the observed frequencies."""
    total = counts.weights.sum()
    return counts._replace(weights=rng.multinomial(total, counts.weights / total))
