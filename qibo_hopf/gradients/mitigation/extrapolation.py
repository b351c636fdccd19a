"""The value of a noisy state, taken to zero noise, and the bias that is left.

Noise draws each mean towards the one of the fully mixed state, about exponentially in the noise scale. So it is the
logarithm of that distance which is extrapolated (Endo, Benjamin and Li, Phys. Rev. X 8, 031027).
"""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import warn
from ...objectives import ChainRule
from ...targets import Counts
from . import linear_maps
from .linear_maps import LINEAR, QUADRATIC, Recipe

_CLEAR = 4.0  # standard errors, by which a mean must differ from the mixed state's to have a logarithm
_LEAST_LEFT = 1 / 3  # of the signal, after the noise is tripled
_LEAST_SIGNAL = 0.1  # of the values' spread, to judge that by
_FLAT = 0.6  # the RMS relative deviation of probabilities from uniform, which is 1 or more for a typical pure state
_MANY_GATES = 10
_ENTRIES_AT_ONCE = 2**20  # of the copies' distributions, which bounds their memory


class Ladder(NamedTuple):
    """The counts on ψ itself."""

    by_scale: Mapping[int, Sequence[Counts]]
    """One for each readout."""
    calibration: Sequence[Counts]

    def resampled(self, rng: np.random.Generator, ncopies: int) -> "Ladder":
        def again(counts: Sequence[Counts]) -> list[Counts]:
            return [linear_maps.resampled(tally, rng, ncopies) for tally in counts]

        return Ladder({scale: again(counts) for scale, counts in self.by_scale.items()}, again(self.calibration))

    def means(self, objective: ChainRule, *, calibrated: bool) -> Array:
        """The observables' means, by copy if there are copies, by scale and by observable."""
        inverses = linear_maps.readout_inverses(self.calibration) if calibrated else {}

        def means_of(counts: Sequence[Counts]) -> Array:
            tables = (linear_maps.distribution(tally, inverses) for tally in counts)
            return np.sum([(readout.values @ table).T for readout, table in zip(objective.readouts, tables)], axis=0)

        return np.stack([means_of(counts) for counts in self.by_scale.values()], axis=-2)

    def is_washed_out(self, objective: ChainRule, centres: Array, slopes: Array) -> bool:
        """Whether the signal is mostly gone at the second scale, or already was after a long circuit at the first.

        Then the scales agree with each other, which would pass for a small bias.
        """
        first, second, _ = (self.means(objective, calibrated=True) - centres) @ slopes
        spread = math.hypot(*(np.std(slopes @ readout.values) for readout in objective.readouts))
        nshots = min(tally.nshots for counts in self.by_scale.values() for tally in counts)
        if abs(first) > spread * max(_LEAST_SIGNAL, 3 * _CLEAR / math.sqrt(nshots)) and second / first < _LEAST_LEFT:
            return True
        inverses = linear_maps.readout_inverses(self.calibration)
        for tally in self.by_scale[1]:
            probabilities = linear_maps.distribution(tally, inverses)
            if tally.two_qubit_gates < _MANY_GATES or np.std(probabilities * probabilities.size) > _FLAT:
                return False
        return True


class Mitigated(NamedTuple):
    means: Array
    value_error: float
    value_bias: float | None


class _Rule:
    """How each mean is extrapolated, decided once from the counts, so that their redrawn copies are treated alike."""

    def __init__(self, centres: Array, means: Array, errors: Array) -> None:
        self._centres = centres
        distances = (means - centres) * np.sign(means[0] - centres)
        self._decays = (distances > _CLEAR * errors).all(axis=0)

    def __call__(self, means: Array, weights: Mapping[int, float]) -> Array:
        powers = np.array(list(weights.values()))
        distances = means[:, : powers.size] - self._centres
        logarithms = np.log(np.abs(distances) + np.finfo(float).tiny)
        exponential = np.sign(distances[:, 0]) * np.exp(np.where(self._decays, powers @ logarithms, 0.0))
        return self._centres + np.where(self._decays, exponential, powers @ distances)


def mitigate(
    objective: ChainRule, ladder: Ladder, asked: Recipe, rng: np.random.Generator, nresamples: int
) -> Mitigated:
    """The means with the mitigation that was asked for. The bias needs a whole ladder, whatever was asked.

    It is the distance to the best estimate, and the difference that the last noise scale makes to that one.
    """
    at_once = max(1, _ENTRIES_AT_ONCE // objective.readouts[0].values.shape[1])
    copies = [ladder.resampled(rng, min(at_once, nresamples - done)) for done in range(0, nresamples, at_once)]
    centres = np.sum([readout.values.mean(axis=1) for readout in objective.readouts], axis=0)

    @functools.cache
    def means_of_ladders(calibrated: bool) -> Array:
        redrawn = (each.means(objective, calibrated=calibrated) for each in copies)
        return np.concatenate([ladder.means(objective, calibrated=calibrated)[None], *redrawn])

    def estimates(calibrated: bool, *weights: Mapping[int, float]) -> list[Array]:
        """For each way to extrapolate, a row of means for the counts and for each copy."""
        means = means_of_ladders(calibrated)
        rule = _Rule(centres, means[0], means[1:].std(axis=0))
        return [rule(means, scales) for scales in weights]

    (reported,) = estimates(bool(asked.calibration), asked.baseline)
    means = objective.admissible(reported[0], reported[1:].std(axis=0))
    slopes = objective.slopes(means)  # differences of the cost itself could be lost to its rounding
    error = float(np.std(reported[1:] @ slopes, ddof=1))
    if len(ladder.by_scale) < len(QUADRATIC) or not ladder.calibration:
        return Mitigated(means, error, None)
    if ladder.is_washed_out(objective, centres, slopes):
        warn("noise has taken most of the signal, so nothing can extrapolate it: value_bias is the cost's whole range")
        return Mitigated(means, error, sum(float(np.ptp(slopes @ readout.values)) for readout in objective.readouts))
    best, coarser = estimates(True, QUADRATIC, LINEAR)
    unmitigated = (reported - best) @ slopes
    unextrapolated = (best - coarser) @ slopes
    # A difference that happens to come out small is still only known to within its own noise.
    noises = unmitigated[1:].std(), unextrapolated[1:].std()
    return Mitigated(means, error, math.hypot(unmitigated[0], unextrapolated[0], *noises))
