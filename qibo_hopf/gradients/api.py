"""One gradient: computed, measured on a target, or measured by the user elsewhere."""

import numbers
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array, checked_seed
from ..base.errors import InputError, choice, integer, shown, warn
from ..chart import HopfChart
from ..chart.frame import Frame
from ..objectives import ChainRule
from ..targets import Counts, Simulator, Target
from .allocation import ALLOCATIONS
from .differences import BLIND_FLOW
from .estimate import Gradient
from .estimators import SAMPLED
from .plan import Plan
from .sampler import Sampler, check_problem, choose_estimator


def warn_unused(**options: object) -> None:
    if given := [name for name, value in options.items() if value is not None]:
        warn(f"the estimator is 'exact', which takes no shots, so {' and '.join(given)} had no effect")


def exact_gradient(objective: ChainRule, chart: HopfChart, theta: Array) -> Gradient:
    frame = Frame(theta, chart.dimension)
    value, sphere, _ = objective.evaluate(frame.state)
    moments = frame.moments(sphere) / 2
    return Gradient(value + objective.offset, 0.0, moments, np.zeros(moments.size), sphere, frame.flow)


def warn_if_blind(estimator: str, chart: HopfChart, theta: Array) -> None:
    if estimator == "parameter-shift" and (blind := int((np.abs(chart.frame(theta).flow) <= BLIND_FLOW).sum())):
        warn(
            f"parameter-shift is blind along the {blind} tangents that no amplitude reaches: the sphere gradient "
            "lacks those components. The coordinate gradient is whole, and the other estimators see all"
        )


def gradient(
    objective: ChainRule,
    chart: HopfChart,
    theta: ArrayLike,
    estimator: str | None = None,
    nshots: int | None = None,
    target: Target | None = None,
    seed: int | np.random.Generator | None = None,
    *,
    allocation: str = "variance",
) -> Gradient:
    """The cost and its gradient at `theta`, from `nshots` shots in all or, by default, exactly."""
    check_problem(objective, chart)
    angles, estimator = chart.check(theta), choose_estimator(estimator, target)
    objective.warn_at(chart, angles)
    if estimator == "exact":
        choice("allocation", allocation, ALLOCATIONS)
        warn_unused(nshots=nshots)
        return exact_gradient(objective, chart, angles)
    sampler = Sampler(objective, chart, estimator, target, allocation)
    nshots = sampler.checked_shots(nshots)
    warn_if_blind(estimator, chart, angles)
    return sampler.measure(angles, nshots, checked_seed(seed)).gradient


class GradientPlan:
    """A gradient's measured circuits: run `circuits[i]` for `shots[i]` shots, and `decode` the counts."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.shots = [job.nshots for job in plan.jobs]

    @cached_property
    def circuits(self) -> list[Any]:
        """Qibo circuits, each ending in one measurement of all its qubits."""
        from ..base.qibo_gates import to_qibo

        return [
            to_qibo((*setting.gates(), *tail), setting.nqubits, range(setting.nqubits))
            for setting, tail, *_ in self._plan.jobs
        ]

    def decode(self, counts: Sequence[Mapping[Any, int]]) -> Gradient:
        """From a map for each circuit, of bit strings (qubit 0 on the left) or their integers to counts.

        The totals need not be those of `shots`.
        """
        jobs = self._plan.jobs
        if not isinstance(counts, Sequence) or len(counts) != len(jobs):
            raise InputError(f"counts must be a list with one map for each of the {len(jobs)} circuits")
        tallies = [
            _counts(each, job.setting.nqubits, f"counts[{i}]") for i, (each, job) in enumerate(zip(counts, jobs))
        ]
        return self._plan.read(tallies, np.random.default_rng(0)).gradient


def _counts(frequencies: Any, width: int, name: str) -> Counts:
    if not isinstance(frequencies, Mapping):
        raise InputError(f"{name} must map outcomes to counts, as result.frequencies() does")
    outcomes, weights = [], []
    for key, count in frequencies.items():
        bits = f"{key:0{width}b}" if isinstance(key, numbers.Integral) else key
        if not isinstance(bits, str) or len(bits) != width or bits.strip("01"):
            raise InputError(f"{name}: {shown(key)} is not an outcome of this circuit's {width} qubits")
        outcomes.append(int(bits, 2))
        weights.append(integer(f"{name}[{key!r}]", count))
    if not sum(weights):
        raise InputError(f"{name} holds no shots: every circuit needs at least one")
    drawn = np.flatnonzero(weights)
    return Counts(np.array(outcomes)[drawn], np.array(weights)[drawn])


def gradient_plan(
    objective: ChainRule,
    chart: HopfChart,
    theta: ArrayLike,
    estimator: str = "signed-branch",
    nshots: int | None = None,
    *,
    synthesis: str = "compact",
    allocation: str = "variance",
) -> GradientPlan:
    """The circuits and shots of one gradient, to be run anywhere."""
    check_problem(objective, chart)
    angles, estimator = chart.check(theta).copy(), choice("sampled estimator", estimator, SAMPLED)
    sampler = Sampler(objective, chart, estimator, Simulator("tree", synthesis=synthesis), allocation)
    objective.warn_at(chart, angles)
    warn_if_blind(estimator, chart, angles)
    return GradientPlan(sampler.plan(angles, sampler.checked_shots(nshots)))
