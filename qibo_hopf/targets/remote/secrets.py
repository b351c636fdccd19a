"""Tokens and passwords among a backend's options: they go to the backend, and into no file or message."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from types import ModuleType
from typing import Any

from ...base.errors import InputError, warn

HIDDEN = "<hidden>"
_SECRET_KEY = re.compile("token|secret|passw|passphrase|credential|auth|key", re.IGNORECASE)
_URL_WITH_SECRET = re.compile(r"://[^/]*@|://.*[?&][^=]*(token|secret|key|sig)[^=]*=", re.IGNORECASE)
_SHORTEST_TOKEN = 8  # a shorter value, as of USE_KEYRING=1, is a setting
_VARIABLE = re.compile(r"\$\{?([A-Z_][A-Z0-9_]*)\}?")


def map_values(options: Any, change: Callable[[Any, bool], Any], is_secret: bool = False) -> Any:
    """Nested options, with each value replaced by `change(value, whether it is a secret)`."""
    if isinstance(options, Mapping):
        return {
            key: map_values(value, change, is_secret or bool(_SECRET_KEY.search(str(key))))
            for key, value in options.items()
        }
    if isinstance(options, list | tuple):
        return [map_values(value, change, is_secret) for value in options]
    return change(options, is_secret or bool(isinstance(options, str) and _URL_WITH_SECRET.search(options)))


def secrets_in(options: Mapping[str, Any] | None) -> list[str]:
    found: list[str] = []

    def note(value: Any, is_secret: bool) -> None:
        if is_secret and isinstance(value, str):
            found.append(value)

    map_values(options or {}, note)
    return found


def held_by(backend: Any, depth: int = 3) -> list[str]:
    """The secrets among an object's attributes, and among those of the client that it holds."""
    attributes = getattr(backend, "__dict__", {}) if depth and not isinstance(backend, ModuleType | type) else {}
    deeper = (secret for inner in attributes.values() for secret in held_by(inner, depth - 1))
    return secrets_in(attributes) + [secret for secret in deeper if len(secret) >= _SHORTEST_TOKEN]


def scrubbed(text: str, secrets: Iterable[str]) -> str:
    """A provider may also have read its token from the environment by itself."""
    ambient = [secret for secret in secrets_in(os.environ) if len(secret) >= _SHORTEST_TOKEN]
    for secret in sorted(filter(None, [*secrets, *ambient]), key=len, reverse=True):
        text = text.replace(secret, HIDDEN)
    return text


def hidden(options: Mapping[str, Any]) -> dict[str, Any]:
    """As they are stored. The name of an environment variable is no secret."""

    def hide(value: Any, is_secret: bool) -> Any:
        return HIDDEN if is_secret and isinstance(value, str) and not _VARIABLE.fullmatch(value) else value

    return map_values(options, hide)


def from_environment(options: Mapping[str, Any]) -> dict[str, Any]:
    """With each secret that is written as $NAME read from that environment variable."""

    def read(value: Any, is_secret: bool) -> Any:
        if not (is_secret and isinstance(value, str) and (variable := _VARIABLE.fullmatch(value))):
            return value
        if variable[1] not in os.environ:
            raise InputError(f"the environment variable {variable[1]} is not set", "backend_options")
        return os.environ[variable[1]]

    return map_values(options, read)


class Locked:
    """The backend of a folder's copy of a runcard, which lacks its secret: it can be compared, but not run."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._message = (
            f"the secret of the backend {name} is {HIDDEN} in this copy of the runcard: use your own runcard, "
            "or write $NAME in its place and set that environment variable"
        )
        warn(self._message)

    @classmethod
    def of(cls, name: str, options: Mapping[str, Any]) -> "Locked | None":
        return cls(name) if HIDDEN in secrets_in(options) else None

    def execute_circuit(self, circuit: Any, nshots: int) -> Any:
        raise InputError(self._message, "backend_options")
