"""An output folder, read back."""

import csv
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, TypeGuard, TypeVar, cast

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from ..chart import HopfChart
from ..chart.amplitudes import count_qubits
from ..files import disk
from ..files.arrays import only_array, read_arrays
from ..files.text import decode
from ..minimization import Result, Step
from ..runs.results import read_result
from ..runs.runcard.point import SweepPoint
from ..runs.runcard.reader import Runcard
from ..runs.runcard.yaml_source import read_yaml
from ..runs.storage import layout
from ..runs.storage.records import Record, RunRecord
from ..runs.tasks.optimize import OptimizeRecord
from ..sectors import Sector

_Kind = TypeVar("_Kind", bound=Record, covariant=True)


class Stored(Generic[_Kind]):
    """One run, one point of a sweep, or a whole sweep."""

    def __init__(self, folder: Path, point: SweepPoint | None = None) -> None:
        if not (folder / layout.RESULT).is_file():
            unfinished = (folder / layout.RUNCARD).is_file() and (folder / layout.MANIFEST).is_file()
            mend = "finish its run with --resume" if unfinished else "name an output folder of qibo-hopf"
            raise InputError(f"{folder} has no {layout.RESULT}: {mend}")
        self.folder = folder
        self.point = point
        self.swept: dict[str, Any] = point.swept if point else {}
        self.result = cast(_Kind, read_result(folder))

    @cached_property
    def row(self) -> dict[str, Any]:
        """Its numbers and words by their columns in a sweep's summary."""
        return self.result.scalars()

    @cached_property
    def runcard_text(self) -> str:
        return decode(disk.read_bytes(self.folder / layout.RUNCARD))

    @cached_property
    def chart(self: "Stored[RunRecord]") -> HopfChart:
        return HopfChart(self.result.nqubits, self.result.kind)

    @cached_property
    def name(self) -> str:
        """Its runcard's or, in a folder that does not keep that, the folder's."""
        with disk.naming(self.folder / layout.RUNCARD):
            card = read_yaml(self.runcard_text)[0]
        name = card.get("name") if isinstance(card, dict) else None
        folder = self.folder.resolve()
        if folder.parent.name == layout.POINTS and folder.name.isdigit():
            return f"{name or folder.parents[1].name}, point {int(folder.name)}"
        return str(name or folder.name)

    def _array(self, name: str) -> Array:
        content = disk.read_bytes(self.folder / name)
        with disk.naming(self.folder / name):
            return only_array(read_arrays(content))

    @cached_property
    def theta(self: "Stored[RunRecord]") -> Array:
        angles = self._array(layout.THETA)
        with disk.naming(self.folder / layout.THETA):
            return self.chart.check(angles)

    @cached_property
    def sector(self: "Stored[RunRecord]") -> Sector | None:
        if self.result.sector_dimension is None:
            return None
        states = self._array(layout.SECTOR)
        is_whole = states.shape == (self.result.sector_dimension,) and states.dtype.kind == "i"
        if not is_whole or states.min() < 0 or states.max() >= self.chart.dimension:
            raise InputError(f"{self.folder / layout.SECTOR} is damaged: it does not hold the run's sector")
        return Sector(states, self.chart)

    @cached_property
    def history(self) -> dict[str, Array]:
        path = self.folder / layout.HISTORY
        try:
            names, *rows = csv.reader(decode(disk.read_bytes(path)).splitlines())
            return dict(zip(names, np.array([[float(cell or "nan") for cell in row] for row in rows]).T))
        except (ValueError, csv.Error) as error:
            raise InputError(f"{path} is missing or damaged ({error})") from None

    @cached_property
    def points(self) -> list["Stored"]:
        points = Runcard(self.folder / layout.RUNCARD).points
        return [Stored(self.folder / layout.point_name(index), point) for index, point in enumerate(points)]


def holds(run: Stored, kind: type[_Kind]) -> TypeGuard[Stored[_Kind]]:
    return isinstance(run.result, kind)


class Unsaved(Stored[OptimizeRecord]):
    """A `Result` of `minimize`, as its folder would be read back."""

    def __init__(self, result: Result) -> None:
        kind = "complex" if np.iscomplexobj(result.state) else "real"
        self.swept = {}
        fields = {name: getattr(result, name) for name in ("value", "value_error", "nshots", "ncircuits")}
        fields |= {"nqubits": count_qubits(result.state), "kind": kind, "objective": "", "gradient_by_layer": {}}
        self.result = OptimizeRecord.model_construct(**fields)
        self.theta = result.theta
        self.sector = result.sector
        self.history = dict(zip(Step._fields, np.array(result.history, dtype=float).T))
