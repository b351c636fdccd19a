"""One run of a runcard, with what it takes to name the line that an error comes from."""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from ..base.errors import InputError
from .inputs import Inputs
from .schema import Card
from .yaml_source import KeyPath


@dataclass(frozen=True)
class Source:
    name: str
    lines: dict[KeyPath, int]
    overridden: set[KeyPath] = field(default_factory=set)
    swept: list[str] = field(default_factory=list)

    def error(self, path: KeyPath, message: str) -> InputError:
        dotted = ".".join(str(part) for part in path if isinstance(part, str))
        path = next((("sweep", key) for key in self.swept if f"{dotted}.".startswith(f"{key}.")), path)
        prefixes = [path[:length] for length in range(len(path), 0, -1)]
        if self.overridden.intersection(prefixes):
            return InputError(f"{self.name}: --set {dotted}: {message}")
        line = next((f"line {self.lines[prefix]}: " for prefix in prefixes if self.lines.get(prefix)), "")
        return InputError(f"{self.name}: {line}{dotted + ': ' if dotted else ''}{message}")


@dataclass(frozen=True)
class Point:
    card: Card
    swept: dict[str, Any]
    source: Source
    inputs: Inputs

    @property
    def files(self) -> list[str]:
        objective, initial = self.card.objective, self.card.ansatz.initial
        operators = (objective.hamiltonian, objective.generator) if objective else ()
        names = [operator.file for operator in operators if operator and operator.file is not None]
        return names + ([initial["file"]] if isinstance(initial, dict) else [])

    def portable(self) -> "Point":
        return replace(self, inputs=self.inputs.only(self.files))

    @contextlib.contextmanager
    def at(self, *keys: str) -> Iterator[None]:
        """Blame an `InputError` on the first of `keys` that its message names, or else on the last."""
        try:
            yield
        except InputError as error:
            words = set(re.findall(r"\w+", str(error)))
            key = next((key for key in keys if key.rsplit(".", 1)[-1] in words), keys[-1])
            raise self.source.error(tuple(key.split(".")), str(error)) from None
