"""The values that end a run with a precision. Each sizes the next by its error, never by where it fell."""

import numpy as np

from ..gradients.plan import Reading
from .limits import Limits
from .outlook import DEVIATES, ValueNoise, doubt_of
from .schedule import Spent

_PILOT = 32  # a value is sized from one with so many times fewer shots, which is then a small waste
_SPARE = 1.1  # for the pilot's own error
_SPARE_FOR_BIAS = 2.0  # a bias is estimated from two differences, so its square scatters by this factor


class FinalValue:
    def __init__(self, precision: float, gap: float, noise: ValueNoise, limits: Limits, *, is_ideal: bool) -> None:
        """`gap` is the bound on it."""
        self._precision = precision
        self._gap = gap
        self._limits = limits
        self._is_ideal = is_ideal
        self.noise = noise
        self.readings: list[Reading] = []

    @property
    def reached(self) -> float:
        return self._gap + DEVIATES * doubt_of(self.readings[-1])

    def add(self, reading: Reading) -> None:
        self.readings.append(reading)
        self.noise = self.noise.after(reading, is_ideal=self._is_ideal)

    def next_shots(self, before: Spent) -> int:
        """0 if the last reading is as good as one can be. `before` is what the steps have spent."""
        limits = self._limits
        spent = before.plus(*self.readings)
        aim = self.noise.aim(self._precision)
        gap = self._gap if self.noise.allows(aim, self._gap) else 0.0  # then only the state's own value can meet it
        left = limits.shots - spent.nshots
        last = self.readings[-1].gradient.nshots if self.readings else 0
        is_met = self.readings and gap + DEVIATES * doubt_of(self.readings[-1]) <= aim
        if is_met or (last and (left <= last or limits.values_left(spent) < 1)):
            return 0
        needed = float(self.noise.shots(aim, np.array(gap)))
        wanted = (_SPARE if self._is_ideal else _SPARE_FOR_BIAS) * max(needed, last)
        wanted = min(max(wanted, limits.least_value), left)
        has_room = limits.values_left(spent) >= 2 and left >= _PILOT * limits.least_value
        if has_room and wanted > 2 * _PILOT * self.noise.nshots:
            most = wanted if self._is_ideal else _PILOT * self.noise.nshots  # a bias may show at any size
            return int(max(min(wanted / _PILOT, most), limits.least_value))
        if not (self._is_ideal or self.noise.nshots):  # what mitigation costs is not known
            wanted *= _PILOT
        return left if 2 * wanted >= left else int(wanted)  # the rest would not pay for a second try
