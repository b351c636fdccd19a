"""A run with exact gradients."""

import sys
from collections.abc import Callable

import numpy as np

from .. import kernels
from ..base.arrays import Array
from ..base.resumable import Resumable, keys
from ..chart import HopfChart
from ..objectives import ChainRule
from ..optimizers.adam import as_state
from ..optimizers.descent import Descent, Status
from ..optimizers.geometry import Point
from ..optimizers.sphere import Method
from .result import Result, Step
from .run import Run
from .start import Start

_KICKS = 3
_PLATEAU = 1e-4  # a curvature this far below the cost's fall since the start


class ExactOracle(Resumable):
    saved = keys(nevaluations="nevaluations")

    def __init__(self, objective: ChainRule, chart: HopfChart, start: Start) -> None:
        self._objective, self._chart, self._start = objective, chart, start
        self.is_quadratic, self.nevaluations = objective.is_linear, 0

    def evaluate(self, state: Array) -> Point:
        self.nevaluations += 1
        value, gradient, mean = self._objective.evaluate(as_state(self._chart, state))
        resolution = 16 * sys.float_info.epsilon * (abs(value) + abs(mean))
        return Point(state, value, self._start.confine(gradient).view(float), resolution)


class _Confined(ExactOracle):
    """For steps on the angles, which leave the sector: the cost is that of the state's part inside it."""

    def evaluate(self, state: Array) -> Point:
        inside = self._start.confine(as_state(self._chart, state.copy())).view(float)
        length = kernels.vectors.norm(inside)
        point = super().evaluate(inside / length)
        return Point(state, point.value, point.gradient / length, point.resolution)


class ExactRun(Run):
    """It keeps the best point that a descent began or ended on, so it never returns worse than its start."""

    saved = keys(status="status", history="history", oracle="oracle", descent="descent", best="best", kicks="kicks")

    def __init__(
        self,
        objective: ChainRule,
        chart: HopfChart,
        start: Start,
        method: Callable[[HopfChart], Method],
        max_steps: int,
        tolerance: float,
    ) -> None:
        super().__init__(objective, chart, start)
        self._method, self._max_steps, self._tolerance = method, max_steps, tolerance
        self.oracle = (ExactOracle if start.weight is None else _Confined)(objective, chart, start)
        self.kicks = 0
        first = None if start.is_random else self.oracle.evaluate(start.state().view(float))
        self._descend_from(start.nudged())
        self._keep(first or self.descent.point)
        self._record(first or self.descent.point)

    def _descend_from(self, state: Array) -> None:
        self.descent = Descent(self.oracle, self._method(self.chart), state.view(float), self._tolerance)

    def _keep(self, point: Point) -> None:
        self.best = Point(point.state, point.value, np.empty(0))

    def _record(self, point: Point) -> None:
        value = min(point.value, self.best.value) + self.objective.offset
        self.history.append(Step(len(self.history), value, 0.0, point.slope, self.oracle.nevaluations, 0))
        if len(self.history) > self._max_steps:
            self.status = Status.OUT_OF_STEPS

    def advance(self) -> None:
        stepped, status = self.descent.advance()
        point = self.descent.point
        if stepped:
            self._record(point)
        if (status or self.status) and point.value <= self.best.value:
            self._keep(point)
        # An expectation value has no local minimum. Other costs can have shallow ones on their plateaus.
        fall = self.history[0].value - self.history[-1].value
        is_flat = not self.oracle.is_quadratic and self.descent.curvature <= _PLATEAU * fall
        if status and is_flat and self.kicks < _KICKS:
            self.kicks += 1
            self._descend_from(
                self.start.unit(as_state(self.chart, point.state) + self.start.random("kick", self.kicks))
            )
        elif status:
            self.status = status

    def finish(self) -> Result:
        state = self.start.unit(as_state(self.chart, self.best.state).copy())
        value = self.oracle.evaluate(state.view(float)).value  # afresh, not as carried through the steps
        return self._result(
            state,
            history=self.history,
            value=value + self.objective.offset,
            value_error=0.0,
            nsteps=len(self.history) - 1,
            nevaluations=self.oracle.nevaluations,
            nshots=0,
            ncircuits=0,
        )
