"""What the four tasks share."""

import contextlib
import functools
import importlib.metadata
import platform
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .. import __version__
from ..base.arrays import Array
from ..base.errors import HopfWarning
from ..files.arrays import npy_bytes
from ..minimization import Step
from ..targets import Hardware
from . import layout
from .point import Point
from .problem import Problem
from .records import Outcome, history_csv, strict


class Forecast(NamedTuple):
    """What a run would take. Circuits and shots are exact."""

    nqubits: int
    width: int
    """Of the widest circuit, or 0 if none is run."""
    ncircuits: int
    nshots: int
    memory: float
    details: dict[str, str]


@functools.cache
def _version(package: str) -> str:
    return importlib.metadata.version(package)


def blank_result(point: Point, status: str) -> dict[str, Any]:
    """The keys that every result.json has."""
    packages = ["qibo", "qibojit", "numpy", "scipy", "numba", *["qibolab"] * bool(point.card.target.platform)]
    versions = {"qibo_hopf": __version__, "python": platform.python_version()}
    with contextlib.suppress(importlib.metadata.PackageNotFoundError):
        versions.update((package, _version(package)) for package in packages)
    counts = dict.fromkeys(("nsteps", "nevaluations", "nshots", "ncircuits"), 0)
    head = {"format": layout.FORMAT, "task": point.card.task, "status": status, "value": None, "value_error": None}
    return head | counts | {"seed": point.card.seed, "versions": versions}


class Task(ABC):
    """Building one checks everything that can be checked without running it."""

    def __init__(self, point: Point) -> None:
        self.point = point
        self.warnings: list[str] = []
        with self._noting_warnings():
            self.problem = Problem(point)
            self.chart, self.target, self.card = self.problem.chart, self.problem.target, self.problem.card
            self._plan()

    @contextlib.contextmanager
    def _noting_warnings(self) -> Iterator[None]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", HopfWarning)
            yield
        messages = [str(each.message) for each in caught if issubclass(each.category, HopfWarning | RuntimeWarning)]
        self.warnings = list(dict.fromkeys(self.warnings + messages))

    @abstractmethod
    def _plan(self) -> None: ...

    @abstractmethod
    def forecast(self) -> Forecast: ...

    @abstractmethod
    def _execute(self, folder: Path | None, show_progress: bool) -> Outcome: ...

    def execute(self, folder: Path | None = None, *, show_progress: bool = False) -> Outcome:
        """Checkpoints and raw counts go to `folder` as they are made, and are taken up from there."""
        if folder and isinstance(self.target, Hardware):
            self.target.counts_folder = folder / layout.COUNTS
        with self._noting_warnings():
            fields, files = self._execute(folder, show_progress)
        result = blank_result(self.point, "done") | {"nqubits": self.chart.nqubits, "kind": self.chart.kind}
        return Outcome(strict(result | fields | {"notes": self.problem.notes, "warnings": self.warnings}), files)


def state_files(
    theta: Array, history: Sequence[Step] = (), exact_values: Sequence[float] = ()
) -> dict[str, bytes | str]:
    return {layout.THETA: npy_bytes(theta), layout.HISTORY: history_csv(history, exact_values)}
