"""What a precision still costs, and how those shots are best split. "A precision" in docs/newton.md derives it."""

import math
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..gradients.plan import Reading

DEVIATES = 1.96
"""The standard errors that hold 95% of a normal deviate."""
_HEADROOM = 1.25  # times what no shot of the value removes: aiming nearer than this costs much and gains little
WIDEST_GAP = 0.5  # of the precision: the gap is known only roughly, and the value's error well
_PLATEAU = 4.0  # noise alone moves shots × doubt² by less than this factor, so more shows a bias


def doubt_of(reading: Reading) -> float:
    """A value's error and bias together."""
    return math.hypot(reading.gradient.value_error, reading.gradient.value_bias or 0.0)


class ValueNoise(NamedTuple):
    """A value from N shots has the doubt √(variance/N + bias²)."""

    variance: float = 0.0
    bias: float = 0.0
    nshots: float = 0.0
    """Of the last value that it was learned from."""

    def after(self, reading: Reading, *, is_ideal: bool) -> "ValueNoise":
        """A reported bias includes its own shot noise. Only a doubt that fails to fall with the shots is a true one."""
        nshots = reading.gradient.nshots
        square = doubt_of(reading) ** 2
        if is_ideal or not self.nshots or nshots * square <= _PLATEAU * self.variance:
            return ValueNoise(nshots * square, 0.0, nshots)
        variance = min(self.variance, nshots * reading.gradient.value_error**2) if self.bias else self.variance
        return ValueNoise(variance, math.sqrt(square - variance / nshots), nshots)

    def aim(self, precision: float) -> float:
        """The precision or, where the bias rules that out, the nearest that is worth having."""
        return max(precision, _HEADROOM * DEVIATES * self.bias)

    def allows(self, aim: float, gap: float) -> bool:
        """Whether that gap and the bias leave some of the aim to the value's shots."""
        return _HEADROOM * gap <= aim - DEVIATES * self.bias

    def shots(self, aim: float, gaps: Array) -> Array:
        """With which the value of a state at each gap is within `aim` of the minimum, or inf."""
        room = (np.maximum(aim - gaps, 0.0) / DEVIATES) ** 2 - self.bias**2
        return np.divide(self.variance, room, out=np.full(np.shape(room), np.inf), where=room > 0)

    def bound(self, gaps: Array, nshots: Array) -> Array:
        """The inverse of `shots`."""
        return gaps + DEVIATES * np.sqrt(self.variance / nshots + self.bias**2)


class Outlook(NamedTuple):
    more_for_steps: float
    """The shots that steps should still get."""
    gap: float
    """The bound on the gap after those."""
    needed: float
    """The shots that the aim still takes, the value's included, whatever the budget."""
    reachable: float
    """The precision that the budget allows."""


def outlook(gap: float, gap_shots: float, noise: ValueNoise, precision: float, left: float) -> Outlook:
    """x more shots in steps bring the bound on the gap to 1/(1/gap + x/gap_shots)."""
    aim = noise.aim(precision)
    more = np.append(0.0, np.geomspace(1.0, 1e40, 1000))
    gaps = gap / (1 + more * gap / gap_shots) if gap_shots else np.zeros(more.size)
    totals = np.where(gaps <= WIDEST_GAP * aim, more + noise.shots(aim, gaps), np.inf)
    best = int(totals.argmin())
    needed = float(totals[best])
    if needed <= left:
        return Outlook(more[best], gaps[best], needed, aim)
    affordable = more < max(left, 1.0)
    bounds = noise.bound(gaps[affordable], np.maximum(left - more[affordable], 1.0))
    best = int(bounds.argmin())
    return Outlook(more[best], gaps[best], needed, float(bounds[best]))
