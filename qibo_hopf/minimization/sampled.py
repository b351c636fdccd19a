"""A run with sampled gradients. It may read the operator's entries, but never applies it to a state."""

from collections.abc import Callable

import numpy as np

from .. import kernels
from ..base.arrays import Array
from ..base.errors import VerdictWarning, warn
from ..base.resumable import keys
from ..gradients import Value
from ..gradients.curvatures import Curvatures
from ..gradients.plan import Reading
from ..gradients.sampler import Sampler
from ..optimizers.model import Model
from ..optimizers.stochastic import Estimate
from ..optimizers.trail import Trail
from ..sectors import Reduction, Start
from .cross_checks import CrossChecks
from .options import Options
from .result import Result, Step
from .run import Run
from .schedule import Schedule, Spent
from .slope_check import check_slopes
from .verdict import Advice, Judge, Verdict

_METRIC_PER_NOISE = 4.0  # a typical curvature is about a quarter of the bound


class SampledRun(Run):
    saved = keys(
        status="status",
        history="history",
        schedule="schedule",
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
        self, reduction: Reduction, start: Start, options: Options, sampler: Sampler, schedule: Schedule, seed: int
    ) -> None:
        super().__init__(reduction, start)
        self._sampler = sampler
        self.schedule = schedule
        self._seed = seed
        self._curvatures = Curvatures(self.objective, sampler.space)
        self._shots_key = (
            "total_shots" if (options.total_shots or options.precision) and not options.nshots else "nshots"
        )
        self.target = sampler.target
        self.experience = sampler.experience
        self.trail = Trail(self.chart)
        self.judge = Judge()
        kind = options.sampled_method
        self._takes_few_steps = kind.takes_few_steps
        is_packed = reduction.tree is not None and reduction.tree.is_packed  # then every leaf is meant to fill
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
        self.status = "" if schedule.steps.size else schedule.budget.status

    def complete(self, callback: Callable[[Step], object] | None = None) -> Result:
        with self.target.session():
            result = super().complete(callback)
        if callback:
            callback(result.history[-1])
        return result

    def _spent(self) -> Spent:
        return Spent(self.history[-1].nshots if self.history else 0, self.ncircuits)

    def _row(self, value: Value, norm: float, spent: Spent) -> Step:
        step = len(self.history)
        return Step(step, value.value, value.value_error, norm, step + 1, spent.nshots)

    def _measure_value(self, nshots: int, number: int) -> Reading:
        theta = self._sampler.space.angles(self.answer())
        left_over = self.schedule.budget.left_over
        return self._sampler.measure(theta, nshots, self._seed, number, value_only=True, left_over=left_over)

    def _least_metric(self, reading: Reading) -> float:
        """Below it, the coordinate gradient's noise would move an amplitude by more than its size."""
        fixed = 0.1 / self.chart.dimension
        if not self._takes_few_steps or not (bound := reading.baseline.curvature()):
            return fixed
        noise = float(reading.gradient.coordinate_error.max())
        return float(np.clip(_METRIC_PER_NOISE * noise / bound, 1e-6 * fixed, fixed))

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
        return Estimate(
            theta,
            gradient.value,
            inside,
            errors,
            *curvatures,
            bound,
            is_ideal=self.target.is_ideal,
            squared_biases=reading.nonlinearity.squared_biases,
            unresolved=reading.nonlinearity.unresolved,
            is_quadratic=self.objective.is_linear,
        )

    def _next_theta(self) -> Array:
        return self.method.theta if self.space.is_whole else self._sampler.space.angles(self.method.state())

    def advance(self) -> None:
        step = len(self.history)
        theta = self._next_theta()
        reading = self._sampler.measure(theta, int(self.schedule.steps[step]), self._seed, step)
        estimate = self._estimate(theta, reading)
        self.trail.add(estimate)
        spent = self._spent().plus(reading)
        spent = spent.plus(*self.schedule.gauge(self._measure_value, spent))
        self.history.append(self._row(reading.gradient, kernels.vectors.norm(estimate.gradient.view(float)), spent))
        self.ncircuits = spent.ncircuits
        self.two_qubit_gates = max(self.two_qubit_gates, reading.gradient.max_two_qubit_gates)
        if not step:
            self._note_the_start(reading)
        self.status = self._learn(step, reading, estimate, spent)

    def _learn(self, step: int, reading: Reading, estimate: Estimate, spent: Spent) -> str:
        """Take the step, and return the status after it."""
        nsteps = self.schedule.steps.size
        if self.method.is_averaged(step - 1, nsteps):
            self.judge.averaged.add(self.trail.states[-1], self.trail.residuals[-1])
        self.method.step(estimate, step, nsteps)
        if self.schedule.judges(step):
            self.judge.observe(Model(self.trail, estimate, self._sampler.space), self._origin, self.answer())
        return self.schedule.review(step, reading, self.judge, spent)

    def _note_the_start(self, reading: Reading) -> None:
        gradient = reading.gradient
        if gradient.fisher_information is not None:
            self.first_information = np.array([gradient.fisher_information, gradient.fisher_information_error])
        if gradient.raw:
            self.first_raw = np.array([gradient.raw.value, gradient.raw.value_error])
        check_slopes(self.objective, reading.baseline.means)

    def answer(self) -> Array:
        """The state that the run would return now."""
        if self.average.total.size:
            return self.average.mean()[0]
        return self.method.state() if self.history else self.start.state()

    def finish(self) -> Result:
        """The value comes from fresh shots at the answer, never from a reading along the way."""
        finals = self.schedule.final_values(self._measure_value, self.judge, self._spent())
        check_slopes(self.objective, finals[-1].baseline.means)
        final = finals[-1].gradient
        spent = self._spent().plus(*finals)
        last = self._row(final, np.nan, spent)
        diagonals = self._curvatures.diagonals
        checks = CrossChecks(
            self.reduction, self.start, diagonals, final, self.target.is_ideal, self.schedule.precision
        )
        first = self._first_reading()
        has_risen = first is not None and checks.rise_above(first) > 0
        reported = checks.at_start(first) if first and has_risen else final
        advice = Advice(last.step, self._shots_key, self.schedule.steps_key(self.status), self.target.is_ideal)
        finding = checks.finding(self.judge, first, advice)
        status, finding, reached, miss = self.schedule.conclusion(self.status, finding, self.judge, finals, spent)
        which = f" (excited state {len(self.space.excluded)})" if self.space.excluded else ""
        text = finding.text and finding.text + which
        if finding.verdict not in (None, Verdict.SETTLED):
            warn(f"the run is {text}", VerdictWarning)
        if miss:
            warn(miss + which)
        return self._result(
            self.start.state() if has_risen else self.answer(),
            self._notes(reported),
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
            verdict_text=text,
            status=status,
            reached_precision=reached,
            nsteps=last.step,
            nevaluations=last.nevaluations,
            nshots=last.nshots,
            ncircuits=spent.ncircuits,
            max_two_qubit_gates=max(self.two_qubit_gates, final.max_two_qubit_gates),
        )

    def _notes(self, reported: Value) -> list[str]:
        if self.target.is_ideal or reported.value_bias is not None:
            return []
        return ["the value's bias is not known: that takes circuits that we compile, and 100 shots for each"]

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
