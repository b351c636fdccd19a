"""The files that a runcard names. They are read once, and copied into the output folder under plain names."""

import re
from collections.abc import Iterable
from pathlib import Path, PureWindowsPath
from typing import Any

from ..base.errors import InputError
from ..files.disk import read_bytes
from .layout import RESERVED


class Inputs:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.paths: dict[str, Path] = {}
        self.contents: dict[str, bytes] = {}
        self._errors: dict[str, str] = {}

    def gather(self, value: Any, key: str = "", *, typed: bool = False) -> Any:
        """`value` with every `file` replaced by its copy's name. A `typed` path may be relative to the shell."""
        if isinstance(value, dict):
            return {name: self.gather(item, name, typed=typed) for name, item in value.items()}
        if key.rsplit(".", 1)[-1] != "file" or not isinstance(value, str):
            return value
        candidates = [self._folder / spelling for spelling in (value, value.replace("\\", "/"))]
        candidates += [Path(value)] * typed
        if value.startswith("~/"):
            candidates.append(Path.home() / value[2:])
        path = next((path for path in candidates if _exists(path)), candidates[0])
        name = stem = re.sub(r"[^\w.+() -]", "_", PureWindowsPath(value).name).lstrip(". ")[-100:] or "input"
        taken, copy = {other.lower(): origin for other, origin in self.paths.items()}, 1
        while name.lower() in RESERVED or taken.get(name.lower(), path) != path:
            name, copy = f"input{copy}-{stem}", copy + 1
        self.paths[name] = path
        return name

    def load(self, names: Iterable[str]) -> None:
        """A file that cannot be read is an error only for the points that use it."""
        for name in sorted(names):
            try:
                self.contents[name] = read_bytes(self.paths[name])
            except InputError as error:
                self._errors[name] = str(error)

    def read(self, name: str) -> bytes:
        if name in self._errors:
            raise InputError(self._errors[name])
        return self.contents[name]

    def only(self, names: Iterable[str]) -> "Inputs":
        """What one point needs, to be sent to a worker that may not see these files."""
        part = Inputs(self._folder)
        for name in names:
            part.paths[name] = self.paths[name]
            if name in self._errors:
                part._errors[name] = self._errors[name]
            else:
                part.contents[name] = self.contents[name]
        return part


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except (OSError, ValueError):
        return False
