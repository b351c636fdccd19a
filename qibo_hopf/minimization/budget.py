"""How a sampled run divides its shots among the steps and the final estimate."""

from typing import NamedTuple

import numpy as np

from ..base.errors import InputError, integer
from ..gradients.allocation import apportion
from ..gradients.sampler import Sampler
from ..optimizers.descent import Status

_FINAL_SHARE = 0.1
_LATE_WEIGHT = 3.0  # only the late half of the iterates is averaged, so its shots count most


class Budget(NamedTuple):
    steps: list[int]
    """The shots of each gradient."""
    final: int
    status: Status
    """Which limit ends the run."""

    @property
    def nshots(self) -> int:
        return sum(self.steps) + self.final

    @property
    def first_averaged(self) -> int:
        return len(self.steps) // 2


def divide(sampler: Sampler, nshots: int | None, total_shots: int | None, max_steps: int) -> Budget:
    if total_shots is None:
        each = sampler.checked_shots(nshots)
        return Budget([each] * max_steps, each, Status.OUT_OF_STEPS)
    total, least = integer("total_shots", total_shots), sampler.gradient_circuits
    each = least if nshots is None else sampler.checked_shots(nshots)
    if total < each + sampler.value_circuits:
        raise InputError(
            f"{total} shots do not cover one gradient ({each}) and the final estimate ({sampler.value_circuits}): "
            f"total_shots must be at least {each + sampler.value_circuits}"
        )
    final = min(max(sampler.value_circuits, round(_FINAL_SHARE * total)), total - each)
    spare = total - final
    if nshots is not None:
        if max_steps * each <= spare:
            return Budget([each] * max_steps, final, Status.OUT_OF_STEPS)
        return Budget([each] * (spare // each), final + spare % each, Status.OUT_OF_SHOTS)
    if not max_steps:
        return Budget([], total, Status.OUT_OF_STEPS)
    # About 100 shots a circuit a step, but 50 steps if the budget can stretch to them.
    nsteps = min(max_steps, max(spare // (100 * least), min(50, spare // (2 * least)), 1))
    weights = np.where(np.arange(nsteps) < nsteps // 2, 1.0, _LATE_WEIGHT)
    steps = least - 1 + apportion(spare - nsteps * (least - 1), weights)
    return Budget(steps.tolist(), final, Status.OUT_OF_SHOTS)
