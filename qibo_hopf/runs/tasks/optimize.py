"""The task `optimize`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from ...base.arrays import Array
from ...files.arrays import npy_bytes
from ...gradients.sampler import Purpose
from ...minimization import Minimizer, Options, Result, Step
from ...minimization.options import DEFAULT_STEPS
from ...minimization.sampled import SampledRun
from ...sectors.start import FAINT
from ..progress import progress
from ..storage import layout
from ..storage.checkpoint import Checkpoint
from ..storage.records import Floats, Outcome, Shown
from .interface import COUNTS, Forecast, state_files
from .levels import Level, level_fields
from .objective import BLAMED, THRESHOLD, ObjectiveRecord, ObjectiveTask, layer_norms
from .problem import TaskDefaults

_FROM_THE_RESULT = ("hamming_weight", "raw_value", "raw_value_error", "remaining_gap", "verdict", "verdict_text")
"""The fields that a record takes from a `Result`, where that has them."""


class OptimizeRecord(ObjectiveRecord):
    title = "Optimization"

    method: Annotated[str, Shown("method")]
    protocol: Annotated[str | None, Shown("protocol")] = None
    remaining_gap: Annotated[float | None, Shown("remaining gap, from the counts")] = None
    hamming_weight: Annotated[float | None, Shown("Hamming weight", digits=4)] = None
    verdict: str | None = None
    verdict_text: str | None = None
    steps_to_threshold: int | None = None
    evaluations_to_threshold: int | None = None
    values: Floats = ()
    value_errors: Floats = ()
    value_statuses: Sequence[str] = ()
    value_biases: Sequence[float | None] = ()
    exact_values: Floats = ()
    remaining_gaps: Floats = ()

    def scalars(self) -> dict[str, Any]:
        scalars = super().scalars()
        for level in range(1, len(self.values)):
            scalars[f"value_{level}"] = self.values[level]
            scalars[f"value_{level}_error"] = self.value_errors[level]
        return scalars


class Optimize(ObjectiveTask):
    record_type = OptimizeRecord
    defaults = TaskDefaults(negligible=FAINT)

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

        totals = {name: sum(getattr(level.result, name) for level in levels) for name in COUNTS}
        statuses = [str(level.result.status) for level in levels]
        status = next((status for status in statuses if status != "converged"), "converged")
        reduction = self.problem.reduction
        ends = {"start": reduction.start.state(), "end": reduction.small_states([result.state])[0]}
        record = OptimizeRecord(
            **self._blank(status=status, **totals),
            method=str(self._minimizer.options.method),
            gradient_by_layer={name: self._layer_norms(state) for name, state in ends.items()},
        )
        self._fill_value(record, result, levels[0].exact_value)
        optional = {name: getattr(result, name) for name in _FROM_THE_RESULT}
        optional["protocol"] = self.card.optimizer.protocol
        record.update(**{name: value for name, value in optional.items() if value is not None})
        files = state_files(result.theta, result.history, exact_values) | {layout.STATE: npy_bytes(result.state)}
        if self.card.optimizer.states:
            record.update(**of_the_levels)
            files[layout.STATES] = npy_bytes(np.array([level.result.state for level in levels]))
        if self.problem.optimum is not None and not self.sampler:
            arrival = _arrival(result, self.problem.optimum)
            record.steps_to_threshold = arrival.step if arrival else None
            record.evaluations_to_threshold = arrival.nevaluations if arrival else None
        return Outcome(record, files)


def _arrival(result: Result, optimum: float) -> Step | None:
    """The first step at the optimum, if the run also ended there."""
    arrivals = (step for step in result.history if abs(step.value - optimum) <= THRESHOLD)
    return next(arrivals, None) if abs(result.value - optimum) <= THRESHOLD else None
