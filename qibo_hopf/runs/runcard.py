"""A runcard file: read, overridden, checked, and spread into the points of its sweep."""

import difflib
import itertools
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from ..base.errors import InputError, shown, suggestion
from ..base.limits import MAX_RUNCARD_BYTES, MAX_SWEEP_POINTS
from ..files.disk import naming, read_bytes
from ..files.text import decode
from .inputs import Inputs
from .point import Point, Source
from .schema import KEYS, SECTIONS, Card
from .yaml_source import KeyPath, read_yaml

_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


def to_yaml(data: dict[str, Any]) -> str:
    return yaml.dump(data, Dumper=_DUMPER, sort_keys=False, allow_unicode=True, default_flow_style=None, width=100)


def _with(data: Any, path: Sequence[str], value: Any) -> Any:
    """A copy of nested dicts with one value replaced."""
    if not path:
        return value
    section = data if isinstance(data, dict) else {}
    return {**section, path[0]: _with(section.get(path[0]), path[1:], value)}


def _at(data: Any, key: str) -> Any:
    for part in key.split("."):
        data = data.get(part) if isinstance(data, dict) else None
    return data


def _unknown(key: str, section: str) -> str:
    if key.isdigit():
        return f"the comma before {key} ends a value: write numbers as 10000 or 0.5"
    elsewhere = [known for known in KEYS if known.rsplit(".", 1)[-1] == key.lower() or known == key]
    keys = [*SECTIONS[section].model_fields, *([] if section else ["sweep"])]
    if elsewhere and key.lower() not in keys:
        nested = " or ".join(known.replace(".", ": {") + ": …" + "}" * known.count(".") for known in elsewhere)
        return f"unknown key {shown(key)} here: did you mean {nested}?"
    return f"unknown key {shown(key)}: {suggestion(key, keys)}"


class Runcard:
    """`points` has one entry for a plain runcard. `sweep` maps each swept key to its checked values."""

    def __init__(self, path: Path, overrides: Iterable[str] = ()) -> None:
        content = read_bytes(path, MAX_RUNCARD_BYTES)
        with naming(path):
            data, lines = read_yaml(decode(content))
            if not isinstance(data, dict):
                raise InputError("a runcard is a YAML map of sections: see `qibo-hopf example` for some")
        self.source, self.inputs = Source(str(path), lines), Inputs(path.parent)
        swept = self._read_sweep(data.pop("sweep", None), ())
        data = self.inputs.gather(data)
        swept = {key: self.inputs.gather_swept(values, key) for key, values in swept.items()}
        for override in overrides:
            data = self._override(data, swept, override)
        self.source.swept.extend(swept)
        if (count := math.prod(map(len, swept.values()))) > MAX_SWEEP_POINTS:
            raise self.source.error(("sweep",), f"it has {count:,} points, over the limit of {MAX_SWEEP_POINTS:,}")
        self.points = [
            self._point(data, swept, picks) for picks in itertools.product(*(range(len(v)) for v in swept.values()))
        ]
        self.inputs.load({name for point in self.points for name in point.files})
        self.sweep: dict[str, list[Any]] = {}
        stride = count
        for key, values in swept.items():
            stride //= len(values)
            self.sweep[key] = [self.points[index * stride].swept[key] for index in range(len(values))]

    def _read_sweep(self, sweep: Any, path: tuple[str, ...]) -> dict[str, list[Any]]:
        if sweep is None and not path:
            return {}
        if isinstance(sweep, dict):
            swept: dict[str, list[Any]] = {}
            for key, values in sweep.items():
                more = self._read_sweep(values, (*path, key))
                if more.keys() & swept.keys():
                    raise self.source.error(("sweep", *path, key), "this key is swept twice: keep one list")
                swept |= more
            return swept
        key = ".".join(path)
        if not key or not isinstance(sweep, list) or not sweep:
            raise self.source.error(("sweep", *path), "a sweep maps dotted keys to lists, such as seed: [0, 1, 2]")
        if key not in KEYS:
            raise self.source.error(("sweep", *path), _unknown_dotted(key))
        self.source.lines.setdefault(("sweep", key), self.source.lines.get(("sweep", *path), 0))
        return {key: sweep}

    def _override(self, data: dict[str, Any], swept: dict[str, list[Any]], override: str) -> dict[str, Any]:
        key, equals, text = (part.strip() for part in override.partition("="))
        path = tuple(key.split("."))
        with naming(f"--set {override}"):
            if not equals:
                raise InputError("write it as KEY=VALUE, such as --set gradient.nshots=1e4")
            if path[0] != "sweep" and key not in KEYS:
                raise InputError(_unknown_dotted(key))
            value = read_yaml(text)[0]
        self.source.overridden.add(("sweep", ".".join(path[1:])) if len(path) > 1 and path[0] == "sweep" else path)
        replaced = ".".join(path[path[0] == "sweep" :])
        for other in [other for other in swept if not replaced or f"{other}.".startswith(f"{replaced}.")]:
            del swept[other]
        if path[0] != "sweep":
            return _with(data, path, self.inputs.gather(value, key, typed=True))
        for name, values in (self._read_sweep(value, path[1:]) if value is not None else {}).items():
            swept[name] = self.inputs.gather_swept(values, name, typed=True)
        return data

    def _point(self, data: dict[str, Any], swept: dict[str, list[Any]], picks: Sequence[int]) -> Point:
        for key, pick in sorted(zip(swept, picks), key=lambda item: item[0].count(".")):
            data = _with(data, key.split("."), swept[key][pick])
        try:
            card = Card.model_validate(data)
        except ValidationError as errors:
            # A misspelt key is often the cause of the other errors.
            error = min(errors.errors(), key=lambda error: error["type"] != "extra_forbidden")
            path: KeyPath = error["loc"]
            if error["type"] == "extra_forbidden":
                message = _unknown(str(path[-1]), ".".join(map(str, path[:-1])))
            elif error["type"] == "value_error":
                message = str(error["ctx"]["error"])
            else:
                message = f"{error['msg'].replace('Input', 'it', 1)}, not {shown(error['input'])}"
            raise self.source.error(path, message) from None
        dumped = card.model_dump(exclude_none=True) if swept else {}
        return Point(card, {key: _at(dumped, key) for key in swept}, self.source, self.inputs)

    def unswept(self) -> dict[str, Any]:
        """The first point with the sweep that makes all the others."""
        return {**self.points[0].card.model_dump(exclude_none=True), "sweep": self.sweep}


def _unknown_dotted(key: str) -> str:
    nearest = [known for known in KEYS if known.endswith(f".{key}")] or difflib.get_close_matches(key[:100], KEYS, 1, 0)
    return f"unknown key {shown(key)}: did you mean '{nearest[0]}'?"
