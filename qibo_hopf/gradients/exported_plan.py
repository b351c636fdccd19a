"""A gradient whose circuits the user runs elsewhere."""

import numbers
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import reverse_bits
from ..base.errors import InputError, about, choice, integer, shown
from ..base.foreign import ORDERS
from ..chart import HopfChart
from ..objectives import ChainRule
from ..sectors import checked_objective
from ..targets import Counts, Simulator
from .estimators import SAMPLED
from .evaluation import Evaluation
from .plan import Plan
from .records import Gradient


class GradientPlan:
    """A gradient's measured circuits, as `qh.gradient_plan` returns them.

    Attributes:
        circuits: Qibo circuits, each ending in one measurement of all its qubits.
        shots: How often to run each.

    Example:
        >>> plan = qh.gradient_plan(qh.Energy("Z0"), qh.HopfChart(1), [0.3], "index-free", nshots=300)
        >>> len(plan.circuits), sum(plan.shots)
        (3, 300)
    """

    def __init__(self, plan: Plan, point: Evaluation) -> None:
        self._plan = plan
        self._point = point
        self.shots = [job.nshots for job in plan.jobs]

    @cached_property
    def circuits(self) -> list[Any]:
        from ..base.qibo_gates import to_qibo

        return [
            to_qibo((*job.setting.gates(), *job.tail), job.setting.nqubits, range(job.setting.nqubits))
            for job in self._plan.jobs
        ]

    def decode(self, counts: Sequence[Mapping[Any, int]], order: str | None = None) -> Gradient:
        """The gradient from the circuits' counts, whose totals need not be those of `shots`.

        Args:
            counts: A map for each circuit, from bit strings or their integers to counts.
            order: "qibo" has qubit 0 on the left, and "qiskit" on the right. The default is "qiskit" for Qiskit's
                own `Counts` objects, and "qibo" for anything else.

        Returns:
            A `Gradient`.

        Example:
            >>> plan = qh.gradient_plan(qh.Energy("Z0"), qh.HopfChart(1), [np.pi / 4], "index-free", nshots=300)
            >>> plan.decode([{"0": 50, "1": 50}, {"1": 100}, {"0": 100}]).coordinate
            array([-2.])
        """
        jobs = self._plan.jobs
        order = order and choice("order", order, ORDERS)
        with about("counts"):
            if not isinstance(counts, Sequence) or len(counts) != len(jobs):
                raise InputError(f"counts must be a list with one map for each of the {len(jobs)} circuits")
            tallies = [
                _counts(each, job.setting.nqubits, order, f"counts[{index}]")
                for index, (each, job) in enumerate(zip(counts, jobs))
            ]
        reading = self._plan.read(tallies, np.random.default_rng(0))
        reading.baseline.warn()
        return self._point.on_full_chart(reading.gradient)


def _counts(frequencies: Any, width: int, order: str | None, name: str) -> Counts:
    if not isinstance(frequencies, Mapping):
        raise InputError(f"{name} must map outcomes to counts, as result.frequencies() does")
    if order is None and type(frequencies).__module__.startswith("qiskit"):
        order = "qiskit"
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
    indices = np.array(outcomes)[drawn]
    return Counts(reverse_bits(indices, width) if order == "qiskit" else indices, np.array(weights)[drawn])


def gradient_plan(
    objective: ChainRule,
    chart: HopfChart,
    theta: ArrayLike,
    estimator: str = "signed-branch",
    nshots: int | None = None,
    *,
    synthesis: str = "compact",
    allocation: str = "variance",
    sector: str | None = None,
) -> GradientPlan:
    """The circuits and shots of one gradient, to be run anywhere.

    Args:
        objective, chart, theta, estimator, nshots, allocation, sector: As for `gradient`.
        synthesis: How the circuits are built: "schedule", "compact" or "shortest".

    Returns:
        A `GradientPlan`.

    Example:
        >>> plan = qh.gradient_plan(qh.Energy("X0"), qh.HopfChart(1), [0.0], "reverse", nshots=4000)
        >>> counts = [circuit(nshots=shots).frequencies() for circuit, shots in zip(plan.circuits, plan.shots)]
        >>> round(plan.decode(counts).coordinate[0])
        2
    """
    objective = checked_objective(objective, chart)
    with about("estimator"):
        estimator = choice("sampled estimator", estimator, SAMPLED)
    point = Evaluation.of(objective, chart, chart.check(theta).copy(), sector)
    sampler = point.sampler(estimator, Simulator("tree", synthesis=synthesis), allocation)
    point.warn(estimator)
    nshots = sampler.checked_shots(nshots)
    sampler.checked_memory(sampler.gradient_circuits)  # the counts are made elsewhere
    return GradientPlan(sampler.plan(point.small_theta, nshots), point)
