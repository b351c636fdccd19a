"""The tasks by name."""

from collections.abc import Callable

from .circuit_tasks import Prepare, Resources
from .gradient_task import OneGradient
from .optimize_task import Optimize
from .point import Point
from .task import Task

_TASKS: dict[str, Callable[[Point], Task]] = {
    "optimize": Optimize,
    "gradient": OneGradient,
    "prepare": Prepare,
    "resources": Resources,
}


def make_task(point: Point) -> Task:
    return _TASKS[point.card.task](point)
