"""`minimize`, and the checked options behind it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..base.arrays import checked_seed
from ..base.errors import InputError, choice, integer, real, warn
from ..base.limits import MAX_STEPS, require_memory
from ..chart import HopfChart
from ..gradients.allocation import ALLOCATIONS
from ..gradients.api import warn_unused
from ..gradients.sampler import Sampler, check_problem, choose_estimator
from ..objectives import ChainRule
from ..optimizers import sphere
from ..optimizers.adam import Adam
from ..optimizers.descent import TOLERANCE
from ..optimizers.stochastic import NoisyAdam, SphereSGD
from ..targets import Target
from .budget import divide
from .exact import ExactRun
from .result import Result, Step
from .run import Run
from .sampled import SampledRun
from .start import Start

_EXACT: dict[str, Callable[[HopfChart], sphere.Method]] = {
    "lbfgs": lambda chart: sphere.LBFGS(),
    "cg": lambda chart: sphere.ConjugateGradient(),
    "bb": lambda chart: sphere.BarzilaiBorwein((1, 2)),
    "bb1": lambda chart: sphere.BarzilaiBorwein((1,)),
    "bb2": lambda chart: sphere.BarzilaiBorwein((2,)),
    "sgd": lambda chart: sphere.SteepestDescent(),
    "adam": lambda chart: Adam(chart, multiplexed=False),
    "mottonen-adam": lambda chart: Adam(chart, multiplexed=True),
}
METHODS = tuple(_EXACT)
_NOISE_TOLERANT = ("sgd", "adam", "mottonen-adam")
_WORKING_VECTORS = 14


class Options:
    """The arguments of `minimize`, checked and with their defaults filled in. Nothing large is allocated."""

    def __init__(
        self,
        objective: ChainRule,
        chart: HopfChart,
        start: Start,
        *,
        method: str | None,
        max_steps: int,
        tolerance: float,
        estimator: str | None,
        nshots: int | None,
        total_shots: int | None,
        allocation: str,
        target: Target | None,
    ) -> None:
        self._objective, self._chart, self._start = objective, chart, start
        self.max_steps = integer("max_steps", max_steps, maximum=MAX_STEPS)
        self._tolerance = real("tolerance", tolerance, positive=True)
        self.estimator, allocation = (
            choose_estimator(estimator, target),
            choice("allocation", allocation, ALLOCATIONS),
        )
        self.method = choice("method", method or ("lbfgs" if self.estimator == "exact" else "sgd"), METHODS)
        vectors = _WORKING_VECTORS + 2 * sphere.LBFGS.memory * (self.method == "lbfgs")
        self.memory = 8.0 * chart.nparams * vectors
        require_memory(self.memory, f"{self.method} on {chart.nqubits} qubits", "use fewer qubits, or the method cg")
        self.sampler = None
        if self.estimator == "exact":
            warn_unused(nshots=nshots, total_shots=total_shots)
        elif self.method not in _NOISE_TOLERANT:
            raise InputError(
                f"{self.method} needs a line search, which shot noise defeats: use the method sgd with "
                f"{self.estimator}, or the estimator exact",
                "method",
            )
        else:
            self.sampler = Sampler(objective, chart, self.estimator, target, allocation)
            self.budget = divide(self.sampler, nshots, total_shots, self.max_steps)
            self.memory += self.sampler.memory
        if not (objective.is_real or chart.is_complex) and objective.real_chart_caveat:
            warn(f"{objective.real_chart_caveat}: use the kind complex")

    def begin(self, seed: int) -> Run:
        chart, start = self._chart, self._start
        if self.sampler is None:
            return ExactRun(self._objective, chart, start, _EXACT[self.method], self.max_steps, self._tolerance)
        # Shot noise breaks any symmetry of the start, but a coordinate gradient is blind to empty subtrees.
        sees_all = self.method == "sgd" and self.estimator != "parameter-shift"
        state = (start.state() if sees_all else start.nudged()).view(float)
        method = SphereSGD(chart, state) if self.method == "sgd" else NoisyAdam(chart, state, self.method != "adam")
        return SampledRun(self.sampler, start, method, self.budget, seed)


def minimize(
    objective: ChainRule,
    chart: HopfChart,
    initial: Any = None,
    method: str | None = None,
    max_steps: int = 200,
    seed: int | np.random.Generator | None = None,
    *,
    estimator: str | None = None,
    nshots: int | None = None,
    total_shots: int | None = None,
    target: Target | None = None,
    hamming_weight: int | None = None,
    callback: Callable[[Step], object] | None = None,
    allocation: str = "variance",
    tolerance: float = TOLERANCE,
) -> Result:
    """Minimize over the chart's states, from a bit string, from amplitudes, or from a seeded random state.

    `method` defaults to "lbfgs" for exact gradients and to "sgd" for sampled ones. `nshots` is for one
    gradient, and `total_shots` is a hard budget that includes the final estimate. `callback` gets each row
    of the history as it is made.
    """
    check_problem(objective, chart)
    if callback is not None and not callable(callback):
        raise InputError("callback must be a function of one argument, the latest row of the history")
    drawn = checked_seed(seed)
    options = Options(
        objective,
        chart,
        Start(chart, initial, hamming_weight, drawn),
        method=method,
        max_steps=max_steps,
        tolerance=tolerance,
        estimator=estimator,
        nshots=nshots,
        total_shots=total_shots,
        allocation=allocation,
        target=target,
    )
    return options.begin(drawn).complete(callback)
