"""A schedule that is made as the run goes, to bring its value within a precision of the minimum."""

import math

import numpy as np

from ..base.arrays import Array
from ..base.errors import warn
from ..base.resumable import keys
from ..gradients.plan import Reading
from ..gradients.sampler import SHOTS_PER_CIRCUIT, Purpose, Sampler
from ..optimizers.descent import Status
from .budget import FINAL_SHARE, Budget
from .cross_checks import Finding
from .final_value import FinalValue
from .limits import Limits
from .options import Options
from .outlook import DEVIATES, WIDEST_GAP, Outlook, ValueNoise, outlook
from .schedule import Conclusion, Schedule, Spent, ValueMeter
from .verdict import Judge, Verdict

_SHARING_STEPS = 8  # among which the gap's shots are divided, so that a step far from the minimum wastes few
_SHARING_STEPS_ON_A_CHIP = 3  # there a circuit costs as much time as thousands of shots
_GROWTH = 4.0  # at most, of a step's shots over the last one's, as the noise is first measured far from the minimum
_CALM_STEPS = 2  # in a row without descent, as one can be luck
_ROUGHNESS = 1.5  # of a forecast of shots: a warning waits for this excess, and advice adds it


class PrecisionSchedule(Schedule):
    saved = keys(
        steps="steps",
        noise="_noise",
        ncalm="_ncalm",
        has_soft_direction="_has_soft_direction",
        needed="needed",
        alarm="alarm",
    )

    def __init__(self, sampler: Sampler, options: Options, *, has_choice: bool) -> None:
        assert options.precision is not None
        self._sampler = sampler
        self._is_ideal = sampler.target.is_ideal
        self._limits = limits = Limits(sampler, options)
        self._given_shots = options.nshots and sampler.checked_shots(options.nshots, Purpose.STEP)
        self._sharing = _SHARING_STEPS_ON_A_CHIP if sampler.target.chip else _SHARING_STEPS
        affordable = max(int(limits.shots / self._sharing / _GROWTH), limits.step_circuits)
        first = self._given_shots or min(SHOTS_PER_CIRCUIT * limits.step_circuits, affordable)
        steps = [first] if has_choice and limits.steps else []
        super().__init__(Budget(steps, 0, Status.OUT_OF_STEPS if has_choice else Status.CONVERGED))
        self.precision = options.precision
        self._noise: Array = np.zeros(3)
        self._ncalm = 0
        self._has_soft_direction = False
        self.needed = 0.0
        """The forecast of the shots in all."""
        self.alarm = ""
        """The early warning, once it has been given."""

    @property
    def noise(self) -> ValueNoise:
        return ValueNoise(*self._noise)

    @property
    def expected_steps(self) -> int:
        """The first few only find the scale."""
        return min(self._sharing + 2 * _CALM_STEPS, self._limits.steps)

    @property
    def expected_shots(self) -> int:
        return int(min(self.needed, self._limits.shots))

    def steps_key(self, status: str) -> str:
        return {Status.OUT_OF_SHOTS: "total_shots", Status.OUT_OF_CIRCUITS: "total_circuits"}.get(
            Status(status), "max_steps"
        )

    def judges(self, step: int) -> bool:
        return True

    def gauge(self, measure: ValueMeter, spent: Spent) -> list[Reading]:
        """A device's bias shows only in a value. So one is measured early, and again whenever the shots have grown."""
        limits = self._limits
        nshots = max(int(self.steps[-1]), limits.least_value)
        is_due = not self._is_ideal and self.steps.size > 1 and nshots >= _GROWTH**2 * self.noise.nshots
        is_cheap = FINAL_SHARE * min(limits.values_left(spent), limits.shots_for_steps(spent) / nshots) >= 1
        if not (is_due and is_cheap):
            return []
        reading = measure(nshots, self.steps.size)
        self._noise = np.array(self.noise.after(reading, is_ideal=False))
        return [reading]

    def _gap(self, judge: Judge) -> float:
        """The bound on it."""
        return max(judge.bound, judge.hidden if self._has_soft_direction else 0.0) if self.steps.size else 0.0

    def review(self, step: int, reading: Reading, judge: Judge, spent: Spent) -> str:
        if not self.noise.nshots:
            self._noise = np.array(ValueNoise(reading.baseline.spreads.sum() ** 2))
        gap_shots = judge.margin * judge.shot_noise * self.steps[-1]
        left = self._limits.shots - spent.nshots
        ahead = outlook(judge.margin * judge.floor, gap_shots, self.noise, self.precision, left)
        self.needed = spent.nshots + ahead.needed
        self._ncalm = 0 if judge.is_descending else self._ncalm + 1
        bias_shots = _ROUGHNESS * judge.margin * judge.bias * self.steps[-1]  # which each step needs for itself
        share = (gap_shots / self._sharing + bias_shots) / ahead.gap if ahead.gap else 0.0
        if self._has_soft_direction:
            share = max(share, self._shots_against_blur(judge, WIDEST_GAP * ahead.reachable))
        is_calm = self._ncalm >= _CALM_STEPS
        if is_calm or spent.nshots > FINAL_SHARE * self._limits.shots:
            self._sound_the_alarm()

        nshots = self._next_shots(ahead, share, spent)
        is_low = self.noise.allows(ahead.reachable, self._gap(judge))
        if is_calm and is_low and ahead.more_for_steps < nshots / 2:
            return Status.CONVERGED
        room, limit = self._limits.steps_left(self.steps.size, spent, nshots)
        if room < 1:
            return limit
        self._sampler.checked_memory(nshots, Purpose.STEP)
        self.steps = np.append(self.steps, nshots)
        return ""

    def _shots_against_blur(self, judge: Judge, allowed: float) -> float:
        """What a flat direction hides falls only as 1/√shots. No step is calm until that is small."""
        nshots = self.steps[-1] * max(_ROUGHNESS * (judge.blur / allowed) ** 2, 1.0)
        if judge.hidden > allowed:
            self._ncalm = -1
            self.needed += self._sharing * nshots
        return float(nshots)

    def _next_shots(self, ahead: Outlook, share: float, spent: Spent) -> int:
        nshots = min(share, _GROWTH * self.steps[-1])
        if (nleft := self._limits.steps_left(self.steps.size, spent)[0]) < self._sharing:
            nshots = max(share, _ROUGHNESS * ahead.more_for_steps / max(int(nleft), 1))
        return self._given_shots or int(max(min(nshots, self._limits.shots_for_steps(spent) / 2), self.steps[0]))

    def plan_survey(self, nreadings: int, spent: Spent) -> bool:
        """With a step to follow it, if the limits allow that and a new descent too."""
        last = int(self.steps[-1])
        steps = [self._given_shots or max(round(last / _GROWTH), int(self.steps[0]))] * nreadings + [last]
        has_steps = self._limits.steps_left(self.steps.size, spent)[0] >= nreadings + self._sharing
        has_shots = sum(steps) <= self._limits.shots_for_steps(spent) / 2
        if has_steps and has_shots:
            self.steps = np.append(self.steps, steps)
        return has_steps and has_shots

    def follow_a_soft_direction(self) -> None:
        """The next step is far along it, and does not count as calm."""
        self._ncalm = -1
        self._has_soft_direction = True

    def _sound_the_alarm(self) -> None:
        is_biased = DEVIATES * self.noise.bias > self.precision
        if not self.alarm and (is_biased or self.needed > _ROUGHNESS * self._limits.shots):
            cause = self._cause(Status.OUT_OF_REACH if is_biased else Status.OUT_OF_SHOTS, self.noise, self.needed)
            self.alarm = f"precision {self.precision:g} looks out of reach at step {self.steps.size}: {cause}"
            warn(self.alarm)

    def _cause(self, status: str, noise: ValueNoise, needed: float) -> str:
        if status == Status.OUT_OF_REACH:
            return f"the target leaves a bias of about {noise.bias:.2g}, which only mitigation or fewer gates lower"
        return self._limits.advice(status, _ROUGHNESS * needed)

    def _final_value(self, judge: Judge) -> FinalValue:
        return FinalValue(self.precision, self._gap(judge), self.noise, self._limits, is_ideal=self._is_ideal)

    def final_values(self, measure: ValueMeter, judge: Judge, spent: Spent) -> list[Reading]:
        final = self._final_value(judge)
        while nshots := final.next_shots(spent):
            final.add(measure(nshots, self.steps.size + 1 + len(final.readings)))
        return final.readings

    def conclusion(
        self, status: str, finding: Finding, judge: Judge, finals: list[Reading], spent: Spent
    ) -> Conclusion:
        if finding.overrules or judge.is_descending or math.isnan(finding.gap):
            miss = f"precision {self.precision:g} was not reached, and the distance to the minimum is not known"
            if status == Status.CONVERGED:
                return Conclusion(Status.OUT_OF_REACH, finding, None, f"{miss}: see the verdict")
            return Conclusion(status, finding, None, f"{miss}: {self._cause(status, self.noise, self.needed)}")
        final = self._final_value(judge)
        for reading in finals:
            final.add(reading)
        within = f"within {final.reached:.2g} of the minimum with 95% confidence"
        if final.reached <= self.precision:
            settled = Finding(finding.gap, Verdict.SETTLED, f"settled, and the value is {within}")
            return Conclusion(Status.CONVERGED, settled, final.reached)

        if final.noise.aim(0.0) > self.precision / 2:
            status = Status.OUT_OF_REACH
        elif status == Status.CONVERGED:
            status = Status.OUT_OF_CIRCUITS if self._limits.values_left(spent) < 1 else Status.OUT_OF_SHOTS
        needed = max(self.needed, finals[-1].gradient.nshots * (final.reached / self.precision) ** 2)
        cause = self._cause(status, final.noise, needed)
        miss = f"precision {self.precision:g} was not reached, and the value is {within}: {cause}"
        return Conclusion(status, finding, final.reached, miss)
