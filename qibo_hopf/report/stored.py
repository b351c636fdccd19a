"""An output folder, read back."""

import csv
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from ..chart import HopfChart
from ..files import disk
from ..files.arrays import only_array, read_arrays
from ..files.text import decode
from ..runs import layout
from ..runs.records import read_record
from ..runs.runcard import Runcard


class Stored:
    """One run, one point of a sweep, or a whole sweep."""

    def __init__(self, folder: Path, swept: dict[str, Any] | None = None) -> None:
        if not (folder / layout.RESULT).is_file():
            unfinished = (folder / layout.RUNCARD).is_file() and (folder / layout.MANIFEST).is_file()
            mend = "finish its run with --resume" if unfinished else "name an output folder of qibo-hopf"
            raise InputError(f"{folder} has no {layout.RESULT}: {mend}")
        self.folder, self.swept, self.result = folder, swept or {}, read_record(folder / layout.RESULT)

    @cached_property
    def runcard_text(self) -> str:
        return decode(disk.read_bytes(self.folder / layout.RUNCARD))

    @cached_property
    def chart(self) -> HopfChart:
        return HopfChart(self.result["nqubits"], self.result["kind"])

    @cached_property
    def theta(self) -> Array:
        content = disk.read_bytes(self.folder / layout.THETA)
        with disk.naming(self.folder / layout.THETA):
            return self.chart.check(only_array(read_arrays(content)))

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
        return [Stored(self.folder / layout.point_name(index), point.swept) for index, point in enumerate(points)]
