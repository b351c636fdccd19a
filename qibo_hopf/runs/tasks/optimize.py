"""The task `optimize`."""

from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...files.arrays import npy_bytes
from ...gradients.sampler import Purpose
from ...minimization import Minimizer, Options, Result, Step
from ...minimization.options import DEFAULT_STEPS
from ...minimization.sampled import SampledRun
from ..progress import progress
from ..storage import layout
from ..storage.checkpoint import Checkpoint
from ..storage.records import Outcome
from .interface import Forecast, state_files
from .levels import Level, level_fields
from .objective import BLAMED, THRESHOLD, ObjectiveTask, layer_norms

_TOTALS = ("nsteps", "nevaluations", "nshots", "ncircuits")


class Optimize(ObjectiveTask):
    def _plan(self) -> None:
        card = self.card
        self.objective  # noqa: B018  (a missing one is named first)
        with self.point.at(*BLAMED):
            options = Options(**card.optimizer.model_dump(), **card.gradient.model_dump())
            self._minimizer = Minimizer(self.problem.reduction, options, self._wanted_target())
        self.sampler = self._minimizer.sampler
        options = self._minimizer.options
        self.card = card.filled("gradient", estimator=options.estimator).filled("optimizer", method=options.method)
        if self.sampler is None:
            self.card = self.card.filled("optimizer", max_steps=DEFAULT_STEPS)
        elif options.total_shots is None:
            budget = self._minimizer.budget
            self.card = self.card.filled("gradient", nshots=next(iter(budget.steps), budget.final))

    def forecast(self) -> Forecast:
        minimizer = self._minimizer
        sampler = self.sampler
        details = self._details() | {"method": str(minimizer.options.method)}
        if minimizer.nstates > 1:
            details["states"] = str(minimizer.nstates)
        if sampler is None:
            details["steps"] = f"at most {self.card.optimizer.max_steps}"
            return Forecast(self.chart.nqubits, 0, 0, 0, minimizer.memory, details)
        dimension = self.problem.reduction.space.dimension
        budgets = [minimizer.budget_for(dimension - level) for level in range(minimizer.nstates)]
        ncircuits = sum(budget.ncircuits(sampler) for budget in budgets)
        nshots = sum(budget.nshots for budget in budgets)
        details["steps"] = str(sum(len(budget.steps) for budget in budgets))
        details["circuits a gradient"] = str(sampler.circuits(Purpose.STEP))
        return Forecast(self.chart.nqubits, sampler.width, ncircuits, nshots, minimizer.memory, details)

    def _exact_value(self, state: Array) -> float:
        objective = self.problem.reduction.objective
        return objective.evaluate(state)[0] + objective.offset

    def _minimize(self, lower: list[Level], folder: Path | None, show_progress: bool) -> Level:
        run = self._minimizer.begin(self.card.seed, [level.result.state for level in lower])
        exact_values: list[float] = []
        checkpoint = Checkpoint(folder / layout.checkpoint_name(len(lower)), run, exact_values) if folder else None
        if checkpoint:
            checkpoint.restore()
        total = len(self._minimizer.budget.steps) if self.sampler else self.card.optimizer.max_steps or 0
        done = len(run.history)
        with progress(total, "step", visible=show_progress, done=max(done - 1, 0)) as report:

            def on_step(step: Step) -> None:
                if step.step < done:
                    return
                error = f" ± {step.value_error:.2g}" if self.sampler else ""
                report(step.step, f"value {step.value:.8g}{error}")
                if isinstance(run, SampledRun):
                    exact_values[step.step :] = [self._exact_value(run.answer())]
                if checkpoint:
                    checkpoint.save_if_due()

            result = run.complete(on_step)
        if checkpoint and len(lower) + 1 < self._minimizer.nstates:
            checkpoint.save()
        if self.sampler:  # it may have returned its start
            exact_values[-1] = self._exact_value(self.problem.reduction.small_states([result.state])[0])
        return Level(result, exact_values)

    def _layer_norms(self, state: Array) -> list[float]:
        """Of the exact gradient at a state of the run's chart."""
        reduction = self.problem.reduction
        sphere = reduction.space.project(reduction.objective.evaluate(state)[1])
        return layer_norms(reduction.chart, reduction.chart.moments(reduction.space.angles(state), sphere) / 2)

    def _execute(self, folder: Path | None, show_progress: bool) -> Outcome:
        levels: list[Level] = []
        with self.target.session():
            for _ in range(self._minimizer.nstates):
                levels.append(self._minimize(levels, folder, show_progress))
        of_the_levels = level_fields(levels)
        levels.sort(key=lambda level: level.result.value)
        result, exact_values = levels[0]
        self._notes += [note for level in levels for note in level.result.notes]

        fields: dict[str, Any] = {name: sum(getattr(level.result, name) for level in levels) for name in _TOTALS}
        statuses = [str(level.result.status) for level in levels]
        fields["status"] = next((status for status in statuses if status != "converged"), "converged")
        fields["method"] = self._minimizer.options.method
        fields |= self._value_fields(result, levels[0].exact_value)
        fields |= self._optional_fields(result)
        files = state_files(result.theta, result.history, exact_values) | {layout.STATE: npy_bytes(result.state)}
        if self.card.optimizer.states:
            fields |= of_the_levels
            files[layout.STATES] = npy_bytes(np.array([level.result.state for level in levels]))
        if self.problem.optimum is not None and not self.sampler:
            fields |= _arrival(result.history, self.problem.optimum, fields["gap"])

        reduction = self.problem.reduction
        ends = {"start": reduction.start.state(), "end": reduction.small_states([result.state])[0]}
        fields["gradient_by_layer"] = {name: self._layer_norms(state) for name, state in ends.items()}
        return Outcome(fields, files)

    def _optional_fields(self, result: Result) -> dict[str, Any]:
        names = ("hamming_weight", "raw_value", "raw_value_error", "remaining_gap", "verdict", "verdict_text")
        fields = {name: getattr(result, name) for name in names} | {"protocol": self.card.optimizer.protocol}
        return {name: value for name, value in fields.items() if value is not None}


def _arrival(history: list[Step], optimum: float, gap: float) -> dict[str, int | None]:
    arrivals = (step for step in history if abs(step.value - optimum) <= THRESHOLD)
    arrival = next(arrivals, None) if abs(gap) <= THRESHOLD else None
    return {
        "steps_to_threshold": arrival.step if arrival else None,
        "evaluations_to_threshold": arrival.nevaluations if arrival else None,
    }
