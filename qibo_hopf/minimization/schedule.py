"""The shots of a sampled run's next measurement, and when the run ends."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.resumable import Resumable, keys
from ..gradients.plan import Reading
from .budget import Budget
from .cross_checks import Finding
from .verdict import JUDGED_STEPS, Judge

ValueMeter = Callable[[int, int], Reading]
"""It measures the value of the run's present answer, from the shots and a number that no other value has."""


class Spent(NamedTuple):
    nshots: int = 0
    ncircuits: int = 0

    def plus(self, *readings: Reading) -> "Spent":
        return Spent(
            self.nshots + sum(reading.gradient.nshots for reading in readings),
            self.ncircuits + sum(reading.gradient.ncircuits for reading in readings),
        )


class Conclusion(NamedTuple):
    status: str
    finding: Finding
    reached_precision: float | None = None
    miss: str | None = None
    """Why a precision was not reached, and what it would take."""


class Schedule(Resumable):
    """That of a `Budget`, which is fixed before the run begins."""

    saved = keys(steps="steps")
    precision = 0.0
    """The height above the minimum that is good enough."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.steps: Array = np.array(budget.steps, dtype=np.int64)
        """The shots of each step that is planned so far."""

    def steps_key(self, status: str) -> str:
        """What to raise for more steps."""
        return self.budget.steps_key

    def judges(self, step: int) -> bool:
        return step >= self.steps.size - JUDGED_STEPS

    def gauge(self, measure: ValueMeter, spent: Spent) -> list[Reading]:
        """Any values that it wants to see after a step."""
        return []

    def review(self, step: int, reading: Reading, judge: Judge, spent: Spent) -> str:
        """After a step: the status if that was the last, and else ""."""
        return self.budget.status if step + 1 == self.steps.size else ""

    def final_values(self, measure: ValueMeter, judge: Judge, spent: Spent) -> list[Reading]:
        """The last of them is reported."""
        return [measure(self.budget.final, 0)]

    def conclusion(
        self, status: str, finding: Finding, judge: Judge, finals: list[Reading], spent: Spent
    ) -> Conclusion:
        return Conclusion(status, finding)
