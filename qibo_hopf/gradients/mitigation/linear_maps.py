"""Readout mitigation and Richardson's extrapolation. Both are linear maps on counts, so every decoder gets them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import warn
from ...targets import Counts, Target
from ...targets.noise.channels import misread

UNFOLDED = {1: 1.0}
LINEAR = {1: 1.5, 3: -0.5}
"""Richardson's weight for each noise scale. A gradient's bias matters less than its variance."""
QUADRATIC = {1: 15 / 8, 3: -10 / 8, 5: 3 / 8}
"""For the baseline, whose value is the one reported."""
CALIBRATION = ((0, 1), (1, 1))
"""The bit that every qubit is set to, and the noise scale, of each circuit that calibrates the readout."""
FOLDED_CALIBRATION = (*CALIBRATION, (1, 3))
"""The pulses that make a 1 err too. Taken for readout errors, they would be extrapolated away a second time."""
_LEAST_CONTRAST = 0.25


class Recipe(NamedTuple):
    """The noise scales that a plan runs, with their weights, and its circuits that calibrate the readout."""

    baseline: dict[int, float]
    others: dict[int, float]
    calibration: tuple[tuple[int, int], ...]

    @classmethod
    def asked(cls, target: Target) -> "Recipe":
        """What the target's `mitigation` says."""
        calibrates = "readout" in target.mitigation
        if "zne" not in target.mitigation:
            return cls(UNFOLDED, UNFOLDED, CALIBRATION if calibrates else ())
        return cls(QUADRATIC, LINEAR, FOLDED_CALIBRATION if calibrates else ())

    @classmethod
    def for_a_step(cls, target: Target, *, is_linear: bool) -> "Recipe":
        """Noise mostly shrinks a gradient and its curvatures alike, so a step does without folded circuits.

        Only the coefficients of a nonlinear cost need the true means.
        """
        asked = cls.asked(target)
        if not is_linear:
            return asked._replace(others=UNFOLDED)
        return cls(UNFOLDED, UNFOLDED, CALIBRATION if asked.calibration else ())

    @classmethod
    def with_bias(cls, target: Target) -> "Recipe":
        """What is asked, and on a noisy target all that the value needs to show its bias."""
        asked = cls.asked(target)
        if target.is_ideal or not target.compiles:
            return asked
        return cls(QUADRATIC, asked.others, FOLDED_CALIBRATION)

    def ncircuits(self, nbaseline: int, nothers: int) -> int:
        """The circuits for so many cells."""
        return nbaseline * len(self.baseline) + nothers * len(self.others) + len(self.calibration)


PLAIN = Recipe(UNFOLDED, UNFOLDED, calibration=())


def readout_inverses(calibration: Sequence[Counts], *, warns: bool = False) -> dict[int, Array]:
    """For each place on the chip, the inverse of its confusion matrix. Errors are taken as independent."""
    inverses = {}
    for bit, place in enumerate(reversed(calibration[0].places)):
        from_zero, *from_one = (np.average(tally.outcomes >> bit & 1, weights=tally.weights) for tally in calibration)
        weights = LINEAR if len(from_one) > 1 else UNFOLDED
        reads_one = np.array([from_zero, np.dot(list(weights.values()), from_one)])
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
        places = counts[0].places
        combined = misread(combined, [(inverses[place], (place,)) for place in places if place in inverses], places)
    return Counts(np.arange(size), combined * counts[0].weights.sum())


def resampled(counts: Counts, rng: np.random.Generator) -> Counts:
    """The same number of shots, drawn again from the observed frequencies."""
    total = counts.weights.sum()
    return counts._replace(weights=rng.multinomial(total, counts.weights / total))
