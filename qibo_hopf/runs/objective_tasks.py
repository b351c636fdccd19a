"""The tasks on an objective: `optimize` and `gradient`."""

from pathlib import Path
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError, warn
from ..base.limits import require_memory
from ..chart import HopfChart
from ..files.arrays import npy_bytes
from ..gradients.api import exact_gradient, warn_if_blind, warn_unused
from ..gradients.sampler import Sampler, choose_estimator
from ..minimization import Options, Result, Step
from ..minimization.sampled import SampledRun
from ..objectives import ChainRule
from ..objectives.metrology import FisherCost
from . import layout
from .checkpoint import Checkpoint
from .progress import progress
from .records import Outcome
from .task import Forecast, Task, state_files

THRESHOLD = 1e-8
"""The gap at which the paper counts a run as having arrived."""
_BLAMED = ("ansatz.nqubits", "optimizer", "gradient", "ansatz")


def layer_norms(chart: HopfChart, moments: Array) -> list[float]:
    """The length of the sphere gradient's part in each layer."""
    return [2 * float(np.sqrt(np.square(moments[chart.layer_slice(layer)]).sum())) for layer in chart.layers]


class _ObjectiveTask(Task):
    sampler: Sampler | None

    @property
    def objective(self) -> ChainRule:
        if self.problem.objective is None:
            raise self.point.source.error(
                (), "the key objective is missing, such as objective: {hamiltonian: {file: h2.txt}}"
            )
        return self.problem.objective

    def _details(self) -> dict[str, str]:
        if self.sampler is None:
            return {"estimator": "exact"}
        if self.target.caveat and self.target.caveat not in self.warnings:
            self.warnings.append(self.target.caveat)
        return {"estimator": self.sampler.name, "target": self.target.description}

    def _value_fields(self, value: float, error: float, exact: float) -> dict[str, Any]:
        objective, optimum = self.objective, self.problem.optimum
        assert self.card.objective is not None
        fields: dict[str, Any] = {"value": value, "value_error": error, "objective": self.card.objective.type}
        fields |= self._details() | ({"exact_value": exact} if self.sampler else {})
        if optimum is not None:
            fields |= {"optimum": optimum, "gap": exact - optimum}
            if exact - optimum < -THRESHOLD * max(abs(optimum), 1.0):
                warn(
                    f"the exact value is {optimum - exact:.3g} below objective.optimum, so that is not this "
                    "problem's minimum: it may be rounded, or belong to one hamming_weight"
                )
        if isinstance(objective, FisherCost):
            fields["fisher_information"] = objective.fisher_information(value)
            fields["fisher_information_error"] = error / value**2
        return fields

    def _chip_fields(self, two_qubit_gates: int, raw: float | None, raw_error: float | None) -> dict[str, Any]:
        fields = {"max_two_qubit_gates": two_qubit_gates} if self.sampler and self.target.compiles else {}
        return fields | ({} if raw is None else {"raw_value": raw, "raw_value_error": raw_error})


class Optimize(_ObjectiveTask):
    def _plan(self) -> None:
        objective, card = self.objective, self.card
        with self.point.at(*_BLAMED):
            settings = card.optimizer.model_dump() | card.gradient.model_dump()
            self._options = Options(objective, self.chart, self.problem.start, target=self.target, **settings)
        self.sampler = self._options.sampler
        self.card = card.filled("gradient", estimator=self._options.estimator).filled(
            "optimizer", method=self._options.method
        )
        if self.sampler and card.optimizer.total_shots is None:
            self.card = self.card.filled("gradient", nshots=self._options.budget.final)

    def forecast(self) -> Forecast:
        options, sampler = self._options, self.sampler
        details = self._details() | {"method": options.method}
        if sampler is None:
            return Forecast(
                self.chart.nqubits, 0, 0, 0, options.memory, details | {"steps": f"at most {options.max_steps}"}
            )
        nsteps = len(options.budget.steps)
        details |= {"steps": str(nsteps), "circuits a gradient": str(sampler.gradient_circuits)}
        ncircuits = nsteps * sampler.gradient_circuits + sampler.value_circuits
        return Forecast(self.chart.nqubits, sampler.width, ncircuits, options.budget.nshots, options.memory, details)

    def _minimize(self, folder: Path | None, show_progress: bool) -> tuple[Result, list[float]]:
        """The result and, beside each row of a sampled run, the exact value of its answer so far."""
        run = self._options.begin(self.card.seed)
        exact_values: list[float] = []
        checkpoint = Checkpoint(folder, run, exact_values) if folder else None
        if checkpoint:
            checkpoint.restore()
        total, done = len(self._options.budget.steps) if self.sampler else self._options.max_steps, len(run.history)
        with progress(total, "step", visible=show_progress, done=max(done - 1, 0)) as report:

            def on_step(step: Step) -> None:
                if step.step < done:
                    return
                error = f" ± {step.value_error:.2g}" if self.sampler else ""
                report(step.step, f"value {step.value:.8g}{error}")
                if isinstance(run, SampledRun):
                    exact_values[step.step :] = [self.objective.evaluate(run.answer())[0] + self.objective.offset]
                if checkpoint:
                    checkpoint.save_if_due()

            return run.complete(on_step), exact_values

    def _execute(self, folder: Path | None, show_progress: bool) -> Outcome:
        result, exact_values = self._minimize(folder, show_progress)
        first = exact_gradient(self.objective, self.chart, self.chart.angles(self.problem.start.state())).moments
        layers = {"start": layer_norms(self.chart, first)}
        last = exact_gradient(self.objective, self.chart, result.theta)
        layers["end"] = layer_norms(
            self.chart, self.chart.moments(result.theta, self.problem.start.confine(last.sphere)) / 2
        )
        fields = {name: getattr(result, name) for name in ("nsteps", "nevaluations", "nshots", "ncircuits")}
        fields |= {"status": str(result.status), "method": self._options.method}
        fields |= self._value_fields(
            result.value, result.value_error, exact_values[-1] if self.sampler else result.value
        )
        fields |= self._chip_fields(result.max_two_qubit_gates, result.raw_value, result.raw_value_error)
        if result.hamming_weight is not None:
            fields["hamming_weight"] = result.hamming_weight
        if self.problem.optimum is not None and not self.sampler:
            arrivals = (step for step in result.history if abs(step.value - self.problem.optimum) <= THRESHOLD)
            arrival = next(arrivals, None) if abs(fields["gap"]) <= THRESHOLD else None
            fields["steps_to_threshold"] = arrival.step if arrival else None
            fields["evaluations_to_threshold"] = arrival.nevaluations if arrival else None
        files = state_files(result.theta, result.history, exact_values) | {layout.STATE: npy_bytes(result.state)}
        return Outcome(fields | {"gradient_by_layer": layers}, files)


class OneGradient(_ObjectiveTask):
    def _plan(self) -> None:
        objective, spec, budget = self.objective, self.card.gradient, self.card.optimizer.total_shots
        self._memory, self.sampler, self._nshots = 400.0 * self.chart.nparams, None, 0
        with self.point.at(*_BLAMED):
            require_memory(self._memory, f"a gradient on {self.chart.nqubits} qubits")
            estimator = choose_estimator(spec.estimator, self.target)
            if estimator == "exact":
                warn_unused(nshots=spec.nshots, total_shots=budget)
            else:
                self.sampler = Sampler(objective, self.chart, estimator, self.target, spec.allocation)
                self._nshots = self.sampler.checked_shots(spec.nshots)
                if budget and self._nshots > budget:
                    if spec.nshots:
                        raise InputError(
                            f"nshots is {spec.nshots:,}, over the total_shots of {budget:,}: change one", "total_shots"
                        )
                    self._nshots = self.sampler.checked_shots(budget)
        self.card = self.card.filled("gradient", estimator=estimator, nshots=self._nshots or None)

    def forecast(self) -> Forecast:
        width, ncircuits, memory = 0, 0, self._memory
        if self.sampler:
            width, ncircuits, memory = (
                self.sampler.width,
                self.sampler.gradient_circuits,
                memory + self.sampler.memory,
            )
        return Forecast(self.chart.nqubits, width, ncircuits, self._nshots, memory, self._details())

    def _execute(self, folder: Path | None, show_progress: bool) -> Outcome:
        chart, theta = self.chart, self.chart.angles(self.problem.start.state())
        found = exact = exact_gradient(self.objective, chart, theta)
        self.objective.warn_at(chart, theta)
        if self.sampler:
            warn_if_blind(self.sampler.name, chart, theta)
            with progress(self.sampler.gradient_circuits, "circuit", visible=show_progress) as report:
                self.target.on_circuit = lambda count: report(count, "")
                found = self.sampler.measure(theta, self._nshots, self.card.seed).gradient
        lengths = np.linalg.norm(found.coordinate) * np.linalg.norm(exact.coordinate)
        layers = {"exact": layer_norms(chart, exact.moments)}
        fields: dict[str, Any] = {"nevaluations": 1, "nshots": found.nshots, "ncircuits": found.ncircuits}
        fields |= self._value_fields(found.value, found.value_error, exact.value)
        raw = found.raw
        fields |= self._chip_fields(found.max_two_qubit_gates, *((raw.value, raw.value_error) if raw else (None, None)))
        if self.sampler:
            layers["error"] = layer_norms(chart, found.moments - exact.moments)
            layers["standard_error"] = layer_norms(chart, found.moments_error)
            fields["sphere_deviation"] = float(np.linalg.norm(layers["error"]))
            fields["sphere_error"] = found.sphere_error
            fields["cosine"] = found.coordinate @ exact.coordinate / lengths if lengths else None
        fields |= {"gradient": found.coordinate, "gradient_error": found.coordinate_error}
        fields |= {"raw_gradient": raw.coordinate, "raw_gradient_error": raw.coordinate_error} if raw else {}
        fields |= {"exact_gradient": exact.coordinate, "gradient_by_layer": layers}
        row = Step(
            0, found.value, found.value_error, float(np.linalg.norm(layer_norms(chart, found.moments))), 1, found.nshots
        )
        return Outcome(fields, state_files(theta, [row]))
