"""Where an exact run descends again, once a descent has ended."""

from ..base.arrays import Array
from ..base.resumable import Resumable, keys
from ..optimizers.adam import Adam, as_state
from ..optimizers.descent import Descent, Status
from ..optimizers.geometry import Point
from ..optimizers.preconditioner import Preconditioner
from ..optimizers.sphere import ConjugateGradient
from ..sectors import Start
from .descents import Descents, ExactOracle
from .options import DEFAULT_STEPS

_KICKS = 3  # one that lands on a plateau again is rare, so three in a row mean that the cost is flat
_PLATEAU = 1e-4  # a curvature this far below the cost's fall since the start
_HIDDEN_AMPLITUDE = 0.03  # of a lower state, which a rival may overlook


class Restarts(Resumable):
    """This base class has none."""

    is_in_doubt = False
    """Whether a lower state could not be ruled out."""

    def __init__(self, descents: Descents, start: Start) -> None:
        self._descents = descents
        self._start = start

    def next_start(self, ended: Descent, status: Status, best: Point, fall: float) -> Array | None:
        """`fall` is that of the cost since the run's start."""
        return None


class Kicks(Restarts):
    """An expectation value has no local minimum. Other costs can have shallow ones on their plateaus."""

    saved = keys(nkicks="nkicks")
    nkicks = 0

    def next_start(self, ended: Descent, status: Status, best: Point, fall: float) -> Array | None:
        curvature = self._descents.original(ended.point.value)[1] * ended.curvature
        if curvature > _PLATEAU * fall or self.nkicks == _KICKS:
            return None
        self.nkicks += 1
        space = self._start.space
        return space.unit(as_state(space.chart, ended.point.state) + self._start.random("kick", self.nkicks))


class Rival(Restarts):
    """A gradient never leaves a symmetry of its start, so an energy can end just above its minimum.

    A rival descends from a random state that is orthogonal to the best, until it is clearly above or below that.
    """

    saved = keys(is_due="is_due", is_in_doubt="is_in_doubt")
    is_due = True

    def next_start(self, ended: Descent, status: Status, best: Point, fall: float) -> Array | None:
        if status is not Status.CONVERGED or not self.is_due:
            return None
        self.is_due = False
        descents = self._descents
        ended.method = descents.method(descents.space)  # its memory is no longer needed
        space = descents.space.without([as_state(descents.space.chart, best.state)])
        state = Start(space, None, 0).random("rival")
        if descents.diagonal is not None:
            state = space.unit(state * Preconditioner(descents.diagonal, space).favoured(best.value))
        oracle = ExactOracle(descents.cost, space, is_quadratic=True)
        method = ConjugateGradient() if isinstance(ended.method, Adam) else descents.method(space)
        rival = Descent(oracle, method, state.view(float), descents.options.tolerance, descents.scout(space))
        self.is_in_doubt = space.dimension > 1 and not self._is_decided(rival, best)
        descents.oracle.nevaluations += oracle.nevaluations
        return rival.point.state if rival.point.value < best.value - rival.point.resolution else None

    def _is_decided(self, rival: Descent, best: Point) -> bool:
        """A lower state with the amplitude a would give the rival a residual of at least a·height."""
        for _ in range(max(self._descents.options.max_steps or 0, DEFAULT_STEPS)):
            height = rival.point.value - best.value
            if height < -rival.point.resolution or rival.point.slope / 2 <= _HIDDEN_AMPLITUDE * height:
                return True
            if rival.advance()[1]:
                return True
        return False
