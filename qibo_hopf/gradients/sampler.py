"""A checked choice of estimator and target, which makes plans and learns from their counts."""

from typing import Any

from ..base.arrays import Array, stream
from ..base.errors import InputError, choice, integer, shown, warn
from ..base.limits import require_memory
from ..chart import HopfChart
from ..circuits.settings import checked_chart
from ..objectives import ChainRule
from ..targets import Simulator, Target
from .allocation import ALLOCATIONS, Experience
from .estimators import ESTIMATORS, SAMPLED
from .plan import CALIBRATION_CIRCUITS, Plan, Reading, noise_scales

_BYTES_PER_CIRCUIT = 2000


def check_problem(objective: Any, chart: Any) -> None:
    if not isinstance(objective, ChainRule):
        raise InputError(f"{shown(objective)} is not an objective: for a Hamiltonian h, pass Energy(h)")
    if objective.nqubits != checked_chart(chart).nqubits:
        raise InputError(f"the objective acts on {objective.nqubits} qubits, but the chart has {chart.nqubits}")


def choose_estimator(estimator: str | None, target: Any) -> str:
    """The default is `exact` or, for a chip or noise, `index-free`, which needs only the data qubits."""
    if target is not None and not isinstance(target, Target):
        raise InputError(f"target must be a Simulator or Hardware, such as Simulator('tree'), not {shown(target)}")
    if estimator is None:
        return "index-free" if target is not None and target.compiles else "exact"
    estimator = choice("estimator", estimator, ESTIMATORS)
    if estimator == "exact" and target is not None and not target.is_ideal:
        raise InputError(
            f"the estimator 'exact' runs no circuits on the {target.description}: use index-free", "estimator"
        )
    return estimator


class Sampler:
    def __init__(
        self, objective: ChainRule, chart: HopfChart, estimator: str, target: Target | None, allocation: str
    ) -> None:
        self.objective, self.chart, self.name, self.target = (objective, chart, estimator, target or Simulator())
        self._estimator = SAMPLED[estimator]
        self._uniform = choice("allocation", allocation, ALLOCATIONS) == "uniform"
        self.width = self._estimator.width(chart)
        self._check_estimator()
        self.memory = self.target.memory(self.width, chart.nqubits)
        mend = "use fewer qubits, a narrower estimator such as reverse, or the tree backend"
        require_memory(self.memory, f"{estimator} on {self.width} qubits", mend)

        of_baseline, of_others = map(len, noise_scales(self.target))
        calibration = CALIBRATION_CIRCUITS * ("readout" in self.target.mitigation)
        self.value_circuits = len(objective.readouts) * of_baseline + calibration
        self.gradient_circuits = self.value_circuits + self._estimator.count(objective, chart) * of_others
        self.memory += _BYTES_PER_CIRCUIT * self.gradient_circuits + 8.0 * len(objective.readouts) * chart.dimension
        require_memory(self.memory, f"{estimator} with {self.gradient_circuits:,} circuits", "try symmetric")
        self.experience = Experience(objective)

    def _check_estimator(self) -> None:
        serves, fits = self._estimator.serves(self.objective), self.target.fits(self.width)
        if serves and fits:
            return
        able = [
            f"{name} ({kind.width(self.chart)} qubits)"
            for name, kind in SAMPLED.items()
            if self.target.fits(kind.width(self.chart)) and kind.serves(self.objective)
        ]
        cause = f"the estimator {self.name} needs observables made of Pauli terms, which this objective does not have"
        if self.target.chip is not None and not fits:
            chip = self.target.chip
            cause = (
                f"the estimator {self.name} needs {self.width} qubits, but {chip.name} has {len(chip.usable)} in use"
            )
        raise InputError(f"{cause}: use {', '.join(able) or 'fewer qubits, as no estimator fits'}", "estimator")

    def checked_shots(self, nshots: Any) -> int:
        """The shots of one gradient. The default is 100 for each circuit, and 10,000 at least."""
        if nshots is None:
            return max(10_000, 100 * self.gradient_circuits)
        if (nshots := integer("nshots", nshots)) < self.gradient_circuits:
            raise InputError(
                f"{nshots} shots cannot reach all the circuits of {self.name}: "
                f"nshots must be at least {self.gradient_circuits}",
                "nshots",
            )
        return nshots

    def plan(self, theta: Array, nshots: int, *, value_only: bool = False) -> Plan:
        estimator = None if value_only else self._estimator
        return Plan(self.objective, self.chart, theta, estimator, self.target, nshots, self.experience, self._uniform)

    def measure(
        self, theta: Array, nshots: int, seed: int, step: int | None = None, *, value_only: bool = False
    ) -> Reading:
        """Run a plan. A numbered `step` is one of an optimization, which later steps learn from."""
        if self.target.caveat:
            warn(self.target.caveat)
        purpose = "value" if value_only else "gradient"
        plan, rng = self.plan(theta, nshots, value_only=value_only), stream(seed, purpose, step or 0)
        reading = plan.read(plan.run(rng, f"{purpose}-{step or 0:05d}"), rng, quick=step is not None)
        if step is not None:
            self.experience.learn(plan.cells, reading.spreads, reading.baseline.slopes)
        return reading
