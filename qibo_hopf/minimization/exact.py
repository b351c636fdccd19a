"""A run with exact gradients."""

import sys
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from .. import kernels
from ..base.arrays import Array
from ..base.errors import warn
from ..base.resumable import Resumable, keys
from ..chart.subspace import Subspace
from ..gradients.evaluation import exact_information
from ..objectives import ChainRule
from ..objectives.chain_rule import Rescaled
from ..operators.entries import entries_of
from ..optimizers.adam import Adam, as_state
from ..optimizers.descent import Descent, Scout, Status
from ..optimizers.geometry import Point, project
from ..optimizers.preconditioner import DOMINANCE, Preconditioner
from ..optimizers.sphere import ConjugateGradient, Method, PreconditionedLBFGS
from ..sectors import Reduction, Start, symmetries
from .options import DEFAULT_STEPS, EXACT_METHODS, Options
from .result import Result, Step
from .run import Run

_KICKS = 3
_LEAST_INSIDE = 1e-3
_PLATEAU = 1e-4  # a curvature this far below the cost's fall since the start
_QUADRATIC_SCOUT_STEPS = 20  # each is one evaluation
_SHORT_SCOUT_STEPS = 6
_HIDDEN_AMPLITUDE = 0.03  # of a lower state, which a rival may overlook


class ExactOracle(Resumable):
    """Outside the subspace, where steps on the angles go, the cost is that of the state's part inside it."""

    saved = keys(nevaluations="nevaluations")

    def __init__(self, objective: ChainRule, space: Subspace, *, is_quadratic: bool) -> None:
        self._objective = objective
        self._space = space
        self.is_quadratic = is_quadratic
        self.nevaluations = 0

    def confined(self, state: Array, direction: Array) -> Array:
        """A gradient that is only rounding points anywhere. Dead leaves need no care, as their zeros are exact."""
        if not self._space.excluded:
            return direction
        length = kernels.vectors.norm(direction)
        for forbidden in (state, *self._space.excluded_directions):
            project(forbidden, direction)
        if kernels.vectors.norm(direction) < _LEAST_INSIDE * length:
            direction[:] = 0.0
        return direction

    def evaluate(self, state: Array) -> Point:
        self.nevaluations += 1
        inside = as_state(self._space.chart, state)
        length = 1.0
        if not self._space.is_whole:
            inside = self._space.project(inside.copy())
            length = kernels.vectors.norm(inside.view(float))
            inside /= length
        value, gradient, mean = self._objective.evaluate(inside)
        if not self._space.is_whole:
            gradient = self._space.project(gradient) / length
        resolution = 16 * sys.float_info.epsilon * (abs(value) + abs(mean))
        return Point(state, value, gradient.view(float), resolution)


class ExactRun(Run):
    """It keeps the best point that a descent began or ended on, so it never returns worse than its start."""

    saved = keys(
        status="status",
        history="history",
        oracle="oracle",
        descent="descent",
        best="best",
        kicks="kicks",
        wants_rival="wants_rival",
        is_in_doubt="is_in_doubt",
    )
    optional = frozenset({"wants_rival", "is_in_doubt"})

    def __init__(self, reduction: Reduction, start: Start, options: Options) -> None:
        super().__init__(reduction, start)
        self._options = options
        self._max_steps = DEFAULT_STEPS if options.max_steps is None else options.max_steps
        self._has_aids = not options.follows_paper
        self._cost, self._restore = self.objective.well_scaled() if self._has_aids else Rescaled(self.objective)
        is_quadratic = self.objective.is_linear and not options.follows_paper
        self.oracle = ExactOracle(self._cost, self.space, is_quadratic=is_quadratic)
        self.kicks = 0
        is_safe = start.is_random or (self._has_aids and self._reaches_the_ground(start))
        self.wants_rival = self._has_aids and is_quadratic and not is_safe and self.space.dimension > 1
        self.is_in_doubt = False

        # A sphere method with a rival to come does best from the chosen state itself, symmetries and all.
        method = self._method(self.space)
        needs_no_nudge = (is_safe or self.wants_rival) and not isinstance(method, Adam)
        stays = start.is_random or options.follows_paper or needs_no_nudge
        first = None if stays else self.oracle.evaluate(start.state().view(float))
        self.descent = self._descent(self.oracle, method, start.state() if stays else start.nudged(), self.space)
        self._keep(first or self.descent.point)
        self._record(first or self.descent.point)
        if self.space.dimension == 1:
            self.status = Status.CONVERGED

    def _reaches_the_ground(self, start: Start) -> bool:
        is_basis_state = isinstance(start.chosen, int) and self.space.is_whole
        return is_basis_state and symmetries.ground_state_is_everywhere(self.objective)

    @cached_property
    def _diagonal(self) -> Array | None:
        """Where it is worth preconditioning with."""
        if not (self._has_aids and self.objective.is_linear and self._options.method == "lbfgs"):
            return None
        entries = entries_of(self.objective.observables[0])
        if entries is None:
            return None
        diagonal_size, coupling_size = entries.sizes()
        return entries.diagonal() if diagonal_size > DOMINANCE * coupling_size else None

    def _method(self, space: Subspace) -> Method:
        if self._diagonal is not None:
            return PreconditionedLBFGS(Preconditioner(self._diagonal, space))
        assert self._options.method is not None
        return EXACT_METHODS[self._options.method](self.chart)

    def _descent(self, oracle: ExactOracle, method: Method, state: Array, space: Subspace) -> Descent:
        scout: Callable[[], Method] = ConjugateGradient if self._diagonal is None else partial(self._method, space)
        nsteps = _QUADRATIC_SCOUT_STEPS if oracle.is_quadratic and self._diagonal is None else _SHORT_SCOUT_STEPS
        nsteps = 0 if self._options.follows_paper else nsteps
        return Descent(oracle, method, state.view(float), self._options.tolerance, Scout(scout, nsteps))

    def _descend_from(self, state: Array) -> None:
        self.descent = self._descent(self.oracle, self._method(self.space), state, self.space)

    def _keep(self, point: Point) -> None:
        self.best = Point(point.state, point.value, np.empty(0))

    def _record(self, point: Point) -> None:
        value = self._restore(min(point.value, self.best.value))[0] + self.objective.offset
        slope = self._restore(point.value)[1] * point.slope
        self.history.append(Step(len(self.history), value, 0.0, slope, self.oracle.nevaluations, 0))
        if len(self.history) > self._max_steps:
            self.status = Status.OUT_OF_STEPS

    def _lower_state(self) -> Array | None:
        """Descend from a random state that is orthogonal to the best, until it is clearly above or below that.

        A gradient never leaves a symmetry of its start, so a chosen start can end just above the minimum.
        """
        space = self.space.without([as_state(self.chart, self.best.state)])
        oracle = ExactOracle(self._cost, space, is_quadratic=True)
        method = ConjugateGradient() if isinstance(self.descent.method, Adam) else self._method(space)
        self.descent.method = self._method(self.space)  # its memory is no longer needed
        state = Start(space, None, 0).random("rival")
        if self._diagonal is not None:
            state = space.unit(state * Preconditioner(self._diagonal, space).favoured(self.best.value))
        rival = self._descent(oracle, method, state, space)
        is_decided = space.dimension == 1
        for _ in range(max(self._max_steps, DEFAULT_STEPS)):
            height = rival.point.value - self.best.value
            is_decided |= height < -rival.point.resolution or rival.point.slope / 2 <= _HIDDEN_AMPLITUDE * height
            if is_decided:
                break
            is_decided = rival.advance()[1] is not None
        self.oracle.nevaluations += oracle.nevaluations
        self.is_in_doubt = not is_decided
        is_lower = rival.point.value < self.best.value - rival.point.resolution
        return as_state(self.chart, rival.point.state) if is_lower else None

    def advance(self) -> None:
        stepped, status = self.descent.advance()
        point = self.descent.point
        if stepped:
            self._record(point)
        if (status or self.status) and point.value <= self.best.value:
            self._keep(point)
        if status is None:
            return
        if status is Status.CONVERGED and self.wants_rival:
            self.wants_rival = False
            if (lower := self._lower_state()) is not None:
                self._descend_from(lower)
                self._keep(self.descent.point)
                if not self.status:
                    self._record(self.descent.point)
                return
        if self._is_on_a_plateau() and self.kicks < _KICKS:
            self.kicks += 1
            kick = self.start.random("kick", self.kicks)
            self._descend_from(self.space.unit(as_state(self.chart, point.state) + kick))
        else:
            self.status = status

    def _is_on_a_plateau(self) -> bool:
        """An expectation value has no local minimum. Other costs can have shallow ones on their plateaus."""
        if self.objective.is_linear or self._options.follows_paper:
            return False
        fall = self.history[0].value - self.history[-1].value
        return self._restore(self.descent.point.value)[1] * self.descent.curvature <= _PLATEAU * fall

    def finish(self) -> Result:
        state = self.space.unit(as_state(self.chart, self.best.state).copy())
        value = self.objective.evaluate(state)[0]  # afresh, not as carried through the steps
        if self.is_in_doubt:
            warn("a search for a lower state ran out of steps, so there may be one just below: raise max_steps")
        notes = []
        if self._options.follows_paper and not self.start.is_random and self.status == Status.CONVERGED:
            notes.append(
                "the paper's protocol never leaves a symmetry of a chosen start, so a lower state may have another"
            )
        return self._result(
            state,
            notes,
            history=self.history,
            value=value + self.objective.offset,
            value_error=0.0,
            nsteps=len(self.history) - 1,
            nevaluations=self.oracle.nevaluations + 1,
            nshots=0,
            ncircuits=0,
            **exact_information(self.objective, state),
        )
