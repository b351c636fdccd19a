"""One run of a runcard, with what it takes to name the line that an error comes from."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from ...base.errors import InputError
from .inputs import Inputs
from .schema import KEYS, Card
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
            return InputError(f"{self.name}: --set {dotted}: {message}", dotted)
        line = next((f"line {self.lines[prefix]}: " for prefix in prefixes if self.lines.get(prefix)), "")
        return InputError(f"{self.name}: {line}{dotted + ': ' if dotted else ''}{message}", dotted or None)


@dataclass(frozen=True)
class SweepPoint:
    card: Card
    swept: dict[str, Any]
    source: Source
    inputs: Inputs

    @property
    def files(self) -> list[str]:
        objective = self.card.objective
        operators = (objective.hamiltonian, objective.generator) if objective else ()
        states = (self.card.ansatz.initial, objective and objective.state)
        names = [operator.file for operator in operators if operator and operator.file is not None]
        return names + [state["file"] for state in states if isinstance(state, dict)]

    def portable(self) -> "SweepPoint":
        return replace(self, inputs=self.inputs.only(self.files))

    @contextlib.contextmanager
    def at(self, key: str, *sections: str) -> Iterator[None]:
        """Blame an `InputError` on its argument's key in one of `sections`, or else on `key`."""
        try:
            yield
        except InputError as error:
            argument = str(error.argument).split(".")[0]
            named = (f"{section}.{argument}" for section in sections)
            blamed = next((name for name in named if name in KEYS), key)
            raise self.source.error(tuple(blamed.split(".")), str(error)) from None
