"""A run with sampled gradients. Its steps and its value use no exact expectation value."""

import math
from collections.abc import Callable

import numpy as np

from .. import kernels
from ..base.arrays import Array
from ..base.errors import warn
from ..base.resumable import keys
from ..gradients import Gradient
from ..gradients.sampler import Sampler
from ..optimizers.stochastic import Average, StochasticMethod
from .budget import Budget
from .result import Result, Step
from .run import Run
from .start import Start


class SampledRun(Run):
    saved = keys(
        status="status",
        history="history",
        method="method",
        average="average",
        experience="experience",
        ncircuits="ncircuits",
        two_qubit_gates="two_qubit_gates",
    )

    def __init__(self, sampler: Sampler, start: Start, method: StochasticMethod, budget: Budget, seed: int) -> None:
        super().__init__(sampler.objective, sampler.chart, start)
        self._sampler, self.method, self._budget, self._seed = sampler, method, budget, seed
        self.average, self.experience = Average(), sampler.experience
        self.ncircuits = self.two_qubit_gates = 0
        self.status = "" if budget.steps else budget.status

    def complete(self, callback: Callable[[Step], object] | None = None) -> Result:
        with self._sampler.target.session():
            result = super().complete(callback)
        if callback:
            callback(result.history[-1])
        return result

    def _row(self, gradient: Gradient, norm: float) -> Step:
        step = len(self.history)
        spent = gradient.nshots + (self.history[-1].nshots if step else 0)
        return Step(step, gradient.value, gradient.value_error, norm, step + 1, spent)

    def _theta(self) -> Array:
        """Where the next gradient is measured. Steps on the angles leave a sector, so their state is cut to it."""
        if self.start.weight is None:
            return self.method.theta
        return self.chart.angles(self.start.unit(self.chart.state(self.method.theta)))

    def _direction(self, theta: Array, gradient: Gradient) -> Array:
        sphere = gradient.sphere
        if self._sampler.name == "parameter-shift":  # its moments are noise where little amplitude flows
            metric = gradient.flow**2
            sphere = 2 * self.chart.lift(theta, gradient.moments * metric / (metric + 0.1 / self.chart.dimension))
        if self.chart.is_complex:  # no cost depends on the global phase, so that component is noise
            phase = 1j * self.chart.state(theta)
            sphere = sphere - kernels.vectors.inner(phase.view(float), sphere.view(float)) * phase
        return self.start.confine(sphere.copy())

    def advance(self) -> None:
        step, nsteps, theta = len(self.history), len(self._budget.steps), self._theta()
        reading = self._sampler.measure(theta, self._budget.steps[step], self._seed, step)
        gradient, direction = reading.gradient, self._direction(theta, reading.gradient)
        self.method.step(direction, reading.baseline.curvature(), step / nsteps)
        if step >= self._budget.first_averaged:
            self.average.add(self.start.confine(self.chart.state(self._theta())))
        self.history.append(self._row(gradient, kernels.vectors.norm(direction.view(float))))
        self.ncircuits += gradient.ncircuits
        self.two_qubit_gates = max(self.two_qubit_gates, gradient.max_two_qubit_gates)
        if step + 1 == nsteps:
            self.status = self._budget.status

    def answer(self) -> Array:
        """The state that the run would return now: the average of the iterates or, before that begins, the last."""
        if self.average.total.size:
            return self.average.state()
        return self.chart.state(self._theta()) if self.history else self.start.state()

    def finish(self) -> Result:
        """The value comes from fresh shots at the averaged state, never from a reading along the way."""
        state = self.answer()
        final = self._sampler.measure(
            self.chart.angles(state), self._budget.final, self._seed, value_only=True
        ).gradient
        last = self._row(final, np.nan)
        first = self.history[0] if self.history else last
        if (rise := last.value - first.value) > 3 * math.hypot(first.value_error, last.value_error):
            warn(
                f"the run ended {rise:.2g} above the value of its start: its gradients were mostly noise, so give "
                "it more shots"
            )
        return self._result(
            state,
            history=[*self.history, last],
            value=final.value,
            value_error=final.value_error,
            nsteps=last.step,
            nevaluations=last.nevaluations,
            nshots=last.nshots,
            ncircuits=self.ncircuits + final.ncircuits,
            raw_value=final.raw.value if final.raw else None,
            raw_value_error=final.raw.value_error if final.raw else None,
            max_two_qubit_gates=max(self.two_qubit_gates, final.max_two_qubit_gates),
        )
