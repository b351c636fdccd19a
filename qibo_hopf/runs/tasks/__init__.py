"""The tasks by name."""

from collections.abc import Callable

from ..runcard.point import SweepPoint
from .circuits import Prepare, Resources
from .gradient import OneGradient
from .interface import Task
from .optimize import Optimize

_TASKS: dict[str, Callable[[SweepPoint], Task]] = {
    "optimize": Optimize,
    "gradient": OneGradient,
    "prepare": Prepare,
    "resources": Resources,
}


def make_task(point: SweepPoint) -> Task:
    return _TASKS[point.card.task](point)
