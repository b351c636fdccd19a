"""A run with sampled gradients. It may read the operator's entries, but never applies it to a state."""

from collections.abc import Callable

import numpy as np

from .. import kernels
from ..base.arrays import Array
from ..base.errors import VerdictWarning, warn
from ..base.resumable import keys
from ..gradients import Gradient, Value
from ..gradients.curvatures import Curvatures
from ..gradients.plan import Reading
from ..gradients.sampler import Sampler
from ..optimizers.model import Model
from ..optimizers.stochastic import Estimate
from ..optimizers.trail import Trail
from ..sectors import Reduction, Start
from .budget import Budget
from .cross_checks import CrossChecks
from .options import Options
from .result import Result, Step
from .run import Run
from .verdict import Advice, Judge, Verdict

_JUDGED_STEPS = 5  # the last ones, over which the rate of descent is taken: two alone are too noisy
_METRIC_A_NOISE = 4.0  # a typical curvature is about a quarter of the bound


class SampledRun(Run):
    saved = keys(
        status="status",
        history="history",
        step_shots="step_shots",
        method="method",
        average="average",
        experience="experience",
        ncircuits="ncircuits",
        two_qubit_gates="two_qubit_gates",
        trail="trail",
        judge="judge",
        target="target",
        first_information="first_information",
        first_raw="first_raw",
    )

    def __init__(
        self, reduction: Reduction, start: Start, options: Options, sampler: Sampler, budget: Budget, seed: int
    ) -> None:
        super().__init__(reduction, start)
        self._sampler = sampler
        self.budget = budget
        self._seed = seed
        self.step_shots = np.array(budget.steps, dtype=np.int64)
        self._curvatures = Curvatures(self.objective, sampler.space)
        self._shots_key = "total_shots" if options.total_shots and not options.nshots else "nshots"
        self.target = sampler.target
        self.experience = sampler.experience
        self.trail = Trail(self.chart)
        self.judge = Judge()
        kind = options.sampled_method
        self._takes_few_steps = kind.takes_few_steps
        is_packed = reduction.tree is not None and reduction.tree.hull is None  # then every leaf is meant to fill
        if kind.under_noise and not self.target.is_ideal and not is_packed:
            kind = kind.under_noise
        # A coordinate gradient is blind to empty subtrees.
        self._origin = start.nudged() if kind.needs_nudge or sampler.estimator.is_coordinate else start.state()
        self.method = kind.build(self.space, self._origin, self.trail)
        self.average = self.method.average
        self.ncircuits = self.two_qubit_gates = 0
        self.first_information: Array = np.empty(0)
        """F and its error at the start, for a cost that has one."""
        self.first_raw: Array = np.empty(0)
        """The value and its error at the start without mitigation, where there is any."""
        self.status = "" if budget.steps else budget.status

    def complete(self, callback: Callable[[Step], object] | None = None) -> Result:
        with self.target.session():
            result = super().complete(callback)
        if callback:
            callback(result.history[-1])
        return result

    def _row(self, gradient: Gradient, norm: float) -> Step:
        step = len(self.history)
        spent = gradient.nshots + (self.history[-1].nshots if step else 0)
        return Step(step, gradient.value, gradient.value_error, norm, step + 1, spent)

    def _least_metric(self, reading: Reading) -> float:
        """Below it, the coordinate gradient's noise would move an amplitude by more than its size."""
        fixed = 0.1 / self.chart.dimension
        if not self._takes_few_steps or not (bound := reading.baseline.curvature()):
            return fixed
        noise = float(reading.gradient.coordinate_error.max())
        return float(np.clip(_METRIC_A_NOISE * noise / bound, 1e-6 * fixed, fixed))

    def _estimate(self, theta: Array, reading: Reading) -> Estimate:
        gradient = reading.gradient
        sphere = gradient.sphere
        errors = gradient.moments_error
        if self._sampler.estimator.is_coordinate:  # its moments are noise where little amplitude flows
            metric = gradient.flow**2
            damped = metric + self._least_metric(reading)
            sphere = 2 * self.chart.lift(theta, gradient.moments * metric / damped)
            errors = errors * metric / damped
        if self.chart.is_complex:  # no cost depends on the global phase, so that component is noise
            phase = 1j * self.chart.state(theta)
            sphere = sphere - kernels.vectors.inner(phase.view(float), sphere.view(float)) * phase
        curvatures = self._curvatures.at(theta, reading)
        inside = self.space.project(sphere.copy())
        bound = reading.baseline.curvature()
        return Estimate(theta, gradient.value, inside, errors, *curvatures, bound, self.target.is_ideal)

    def advance(self) -> None:
        step = len(self.history)
        nsteps = self.step_shots.size
        theta = self.method.theta if self.space.is_whole else self._sampler.space.angles(self.method.state())
        reading = self._sampler.measure(theta, int(self.step_shots[step]), self._seed, step)
        estimate = self._estimate(theta, reading)
        self.trail.add(estimate)
        if self.method.is_averaged(step - 1, nsteps):
            self.judge.averaged.add(self.trail.states[-1], self.trail.residuals[-1])
        self.method.step(estimate, step, nsteps)

        gradient = reading.gradient
        self.history.append(self._row(gradient, kernels.vectors.norm(estimate.gradient.view(float))))
        self.ncircuits += gradient.ncircuits
        self.two_qubit_gates = max(self.two_qubit_gates, gradient.max_two_qubit_gates)
        if not step and gradient.fisher_information is not None:
            self.first_information = np.array([gradient.fisher_information, gradient.fisher_information_error])
        if not step and gradient.raw:
            self.first_raw = np.array([gradient.raw.value, gradient.raw.value_error])
        if step >= nsteps - _JUDGED_STEPS:
            self.judge.observe(Model(self.trail, estimate, self._sampler.space), self._origin, self.answer())
        if step + 1 == nsteps:
            self.status = self.budget.status

    def answer(self) -> Array:
        """The state that the run would return now."""
        if self.average.total.size:
            return self.average.mean()[0]
        return self.method.state() if self.history else self.start.state()

    def finish(self) -> Result:
        """The value comes from fresh shots at the answer, never from a reading along the way."""
        theta = self._sampler.space.angles(self.answer())
        reading = self._sampler.measure(theta, self.budget.final, self._seed, value_only=True)
        final = reading.gradient
        last = self._row(final, np.nan)
        checks = CrossChecks(self.reduction, self.start, self._curvatures.diagonals, final, self.target.is_ideal)
        first = self._first_reading()
        has_risen = first is not None and checks.rise_above(first) > 0
        reported = checks.at_start(first) if first and has_risen else final
        advice = Advice(last.step, self._shots_key, self.budget.steps_key, self.target.is_ideal)
        finding = checks.finding(self.judge, first, advice)
        if finding.text and self.space.excluded:
            finding = finding._replace(text=f"{finding.text} (excited state {len(self.space.excluded)})")
        if finding.verdict not in (None, Verdict.SETTLED):
            warn(f"the run is {finding.text}", VerdictWarning)
        notes = []
        if not self.target.is_ideal and reported.value_bias is None:
            notes.append("the value's bias is not known: that takes circuits that we compile, and 100 shots for each")
        return self._result(
            self.start.state() if has_risen else self.answer(),
            notes,
            history=[*self.history, last],
            value=reported.value,
            value_error=reported.value_error,
            value_bias=reported.value_bias,
            raw_value=reported.raw and reported.raw.value,
            raw_value_error=reported.raw and reported.raw.value_error,
            fisher_information=reported.fisher_information,
            fisher_information_error=reported.fisher_information_error,
            remaining_gap=finding.gap,
            verdict=finding.verdict and str(finding.verdict),
            verdict_text=finding.text,
            nsteps=last.step,
            nevaluations=last.nevaluations,
            nshots=last.nshots,
            ncircuits=self.ncircuits + final.ncircuits,
            max_two_qubit_gates=max(self.two_qubit_gates, final.max_two_qubit_gates),
        )

    def _first_reading(self) -> Value | None:
        if not self.history:
            return None
        information, error = self.first_information.tolist() or (None, None)
        first = self.history[0]
        raw = None
        if self.target.mitigation:
            raw_value, raw_error = self.first_raw.tolist() or (first.value, first.value_error)
            raw = Value(value=raw_value, value_error=raw_error)
        return Value(
            raw=raw,
            value=first.value,
            value_error=first.value_error,
            fisher_information=information,
            fisher_information_error=error,
        )
