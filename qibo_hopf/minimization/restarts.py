"""Where an exact run descends again, once a descent has ended."""

from ..base.arrays import Array, stream
from ..base.resumable import Resumable, keys
from ..optimizers.adam import as_state
from ..optimizers.descent import FAR, NO_SCOUT, Descent, Scout, Status
from ..optimizers.probe import Probe
from ..sectors import Start
from .descents import Descents
from .options import DEFAULT_STEPS

_KICKS = 3  # one that lands on a plateau again is rare, so three in a row mean that the cost is flat
_PLATEAU = 1e-4  # a curvature this far below the cost's fall since the start
_PATIENCE = 2  # times the steps of a descent, which meets the levels of only one symmetry


class Restarts(Resumable):
    """This base class has none."""

    is_in_doubt = False
    """Whether a lower state could not be ruled out."""

    def __init__(self, descents: Descents, start: Start) -> None:
        self._descents = descents
        self._start = start

    @property
    def scout(self) -> Scout:
        """The one to send before the present descent may end."""
        return self._descents.scout

    def next_start(self, ended: Descent, status: Status, fall: float) -> Array | None:
        """`fall` is that of the cost since the run's start."""
        return None


class Kicks(Restarts):
    """An expectation value has no local minimum. Other costs can have shallow ones on their plateaus."""

    saved = keys(nkicks="nkicks")
    nkicks = 0

    def next_start(self, ended: Descent, status: Status, fall: float) -> Array | None:
        curvature = self._descents.original(ended.point.value)[1] * ended.curvature
        if curvature > _PLATEAU * fall or self.nkicks == _KICKS:
            return None
        self.nkicks += 1
        space = self._start.space
        return space.unit(as_state(space.chart, ended.point.state) + self._start.random("kick", self.nkicks))


class Probes(Restarts):
    """A gradient never leaves a symmetry of its start, so an energy can end just above its minimum.

    A `Probe` follows each descent until one finds nothing lower. It sees all that a scout would, so none is sent.
    """

    saved = keys(is_due="is_due", is_in_doubt="is_in_doubt")
    is_due = True

    @property
    def scout(self) -> Scout:
        return NO_SCOUT if self.is_due else self._descents.scout

    def next_start(self, ended: Descent, status: Status, fall: float) -> Array | None:
        if status is not Status.CONVERGED or not self.is_due:
            return None
        descents = self._descents
        tolerance = descents.options.tolerance
        ended.method = descents.method()  # its memory is no longer needed
        probe = Probe(descents.oracle, descents.space, ended.point, descents.preconditioner)
        rng = stream(0, "probe", descents.oracle.nevaluations)  # a run from a chosen state leaves nothing to chance
        probed = probe.search(rng, tolerance, _PATIENCE * max(descents.options.max_steps or 0, DEFAULT_STEPS))
        if probed.lower is not None:
            return probed.lower
        self.is_due = False
        self.is_in_doubt = not probed.is_decided
        may_be_far = ended.point.slope > FAR * tolerance * probed.softest  # along a soft direction not yet taken
        return ended.point.state if may_be_far else None
