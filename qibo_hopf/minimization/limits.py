"""The hard limits of a run that aims at a precision, and what they leave for its next measurements."""

import math

from ..base.errors import MAX_COUNT
from ..gradients.sampler import SHOTS_PER_CIRCUIT, Purpose, Sampler
from ..optimizers.descent import Status
from .budget import FINAL_SHARE, STEPS_ON_A_CHIP
from .options import DEFAULT_STEPS, Options
from .schedule import Spent

_MOST_STEPS_ON_A_CHIP = 3 * STEPS_ON_A_CHIP  # gate errors can keep the gap from falling, and each step takes minutes


class Limits:
    """Each of several states has an equal part."""

    def __init__(self, sampler: Sampler, options: Options) -> None:
        self._nstates = options.states or 1
        self.shots = (options.total_shots or MAX_COUNT) // self._nstates
        self._circuits = (options.total_circuits or math.inf) / self._nstates
        usual = _MOST_STEPS_ON_A_CHIP if sampler.target.chip and not options.total_circuits else DEFAULT_STEPS
        self.steps = usual if options.max_steps is None else options.max_steps
        self.step_circuits = sampler.circuits(Purpose.STEP)
        self._value_circuits = sampler.circuits(Purpose.VALUE, self.shots)
        self.least_value = SHOTS_PER_CIRCUIT * self._value_circuits
        """The shots with which a value shows its bias."""
        self._reserve = max(round(FINAL_SHARE * self.shots), sampler.circuits(Purpose.VALUE))

    def shots_for_steps(self, spent: Spent) -> int:
        return self.shots - self._reserve - spent.nshots

    def values_left(self, spent: Spent) -> float:
        """By their circuits."""
        return (self._circuits - spent.ncircuits) / self._value_circuits

    def steps_left(self, nsteps: int, spent: Spent, nshots: int = 1) -> tuple[float, Status]:
        """Of `nshots` each, after `nsteps` and before one value, and the limit that allows no more."""
        return min(
            (self.steps - nsteps, Status.OUT_OF_STEPS),
            ((self._circuits - spent.ncircuits - self._value_circuits) / self.step_circuits, Status.OUT_OF_CIRCUITS),
            (self.shots_for_steps(spent) / nshots, Status.OUT_OF_SHOTS),
        )

    def advice(self, status: str, needed_shots: float) -> str:
        """The steps that are missing cannot be told, so twice as many are named."""
        if status == Status.OUT_OF_STEPS:
            return f"try max_steps of {2 * max(self.steps, STEPS_ON_A_CHIP)}"
        if status == Status.OUT_OF_CIRCUITS:
            return f"try total_circuits of {2 * self._nstates * self._circuits:.0f}"
        return f"it would take total_shots of about {self._nstates * needed_shots:.2g}"
