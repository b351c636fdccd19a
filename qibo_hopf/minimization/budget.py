"""How a sampled run divides its shots and circuits among the steps and the final estimate."""

import math
from typing import NamedTuple

import numpy as np

from ..base.errors import InputError
from ..gradients.allocation import apportion
from ..gradients.sampler import SHOTS_PER_CIRCUIT, Purpose, Sampler
from ..optimizers.descent import Status
from .options import DEFAULT_STEPS, Options

STEPS_ON_A_CHIP = 6
"""There a circuit costs as much time as thousands of shots."""
_STEPS_PER_DECADE = 4  # of shots per circuit: finer gradients are worth following further
FINAL_SHARE = 0.1  # it costs the state only a tenth of its accuracy
_FOLDED_FINAL_SHARE = 0.5  # extrapolation multiplies the value's error, which then far exceeds the state's gap
_LATE_WEIGHT = 3.0  # only the late half of a baseline's iterates is averaged, so its shots count most
_GROWTH = 4.0  # from the first of few steps to the last, as only the late ones are near enough to count in full


class Budget(NamedTuple):
    steps: list[int]
    """The shots of each gradient."""
    final: int
    status: Status
    """Which limit ends the run."""
    steps_key: str = "max_steps"
    """What to raise for more steps."""
    left_over: int = 0
    """The circuits that are not needed, which the final estimate may spend on more twirls."""

    @property
    def nshots(self) -> int:
        return sum(self.steps) + self.final

    def ncircuits(self, sampler: Sampler) -> int:
        final = sampler.circuits(Purpose.VALUE, self.final, self.left_over)
        return len(self.steps) * sampler.circuits(Purpose.STEP) + final


def divide(sampler: Sampler, options: Options, nruns: int = 1) -> Budget:
    """The budget of each of `nruns` runs that share the totals."""
    budget = _within_totals(sampler, options, nruns)
    if options.total_circuits is None:
        return budget
    return budget._replace(left_over=options.total_circuits // nruns - budget.ncircuits(sampler))


def _within_totals(sampler: Sampler, options: Options, nruns: int) -> Budget:
    takes_few = options.sampled_method.takes_few_steps
    max_steps = options.max_steps
    if max_steps is None and takes_few and sampler.target.chip and options.total_circuits is None:
        max_steps = STEPS_ON_A_CHIP
    budget = _divide_shots(sampler, options, nruns, max_steps)
    if options.total_circuits is None or nruns * budget.ncircuits(sampler) <= options.total_circuits:
        return budget

    each = sampler.circuits(Purpose.STEP)
    final = sampler.circuits(Purpose.VALUE, options.total_shots or budget.final)
    _require("circuits", options.total_circuits, each, final, nruns)
    budget = _divide_shots(sampler, options, nruns, (options.total_circuits // nruns - final) // each)
    status = Status.OUT_OF_CIRCUITS if budget.status is Status.OUT_OF_STEPS else budget.status
    return budget._replace(status=status, steps_key="total_circuits")


def _require(unit: str, total: int, each: int, final: int, nruns: int) -> None:
    if total < (least := nruns * (each + final)):
        states = f" for each of {nruns} states" if nruns > 1 else ""
        message = f"{total} {unit} do not cover one gradient ({each}) and the final estimate ({final}){states}"
        raise InputError(f"{message}: total_{unit} must be at least {least}", f"total_{unit}")


def _divide_shots(sampler: Sampler, options: Options, nruns: int, max_steps: int | None) -> Budget:
    least = sampler.circuits(Purpose.STEP)
    least_final = sampler.circuits(Purpose.VALUE)
    most_steps = DEFAULT_STEPS if max_steps is None else max_steps
    if options.total_shots is None:
        each = sampler.checked_shots(options.nshots, Purpose.STEP)
        return Budget([each] * most_steps, max(each, least_final), Status.OUT_OF_STEPS)

    total = options.total_shots // nruns
    each = least if options.nshots is None else sampler.checked_shots(options.nshots, Purpose.STEP)
    _require("shots", options.total_shots, each, least_final, nruns)
    takes_few = options.sampled_method.takes_few_steps
    share = _FOLDED_FINAL_SHARE if takes_few and "zne" in sampler.target.mitigation else FINAL_SHARE
    final = min(max(least_final, round(share * total)), total - each)
    spare = total - final
    if options.nshots is not None:
        if most_steps * each <= spare:
            return Budget([each] * most_steps, final, Status.OUT_OF_STEPS)
        return Budget([each] * (spare // each), final + spare % each, Status.OUT_OF_SHOTS, "total_shots")
    if not most_steps:
        return Budget([], total, Status.OUT_OF_STEPS)

    ample = spare // (SHOTS_PER_CIRCUIT * least)
    if takes_few:
        few = max(round(_STEPS_PER_DECADE * math.log10(spare / least)), 1)
        nsteps = few if max_steps is None else min(max_steps, max(ample, few))
        nsteps = min(nsteps, spare // least)
        weights = np.geomspace(1.0, _GROWTH, nsteps)
    else:  # 50 steps if the budget can stretch to them
        nsteps = min(most_steps, max(ample, min(50, spare // (2 * least)), 1))
        weights = np.where(np.arange(nsteps) < nsteps // 2, 1.0, _LATE_WEIGHT)
    steps = least - 1 + apportion(spare - nsteps * (least - 1), weights)
    if takes_few and sampler.target.chip and steps.min() > SHOTS_PER_CIRCUIT * least:
        steps -= steps % 2  # the circuits come in pairs, which one batch can then hold
        final = total - int(steps.sum())
    steps_key = "max_steps" if nsteps < ample or nsteps == max_steps else "total_shots and max_steps"
    return Budget(steps.tolist(), final, Status.OUT_OF_SHOTS, steps_key)
