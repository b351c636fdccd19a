"""Loading qibolab platforms. The folder `platforms` holds those that come with the package."""

import contextlib
import logging
import os
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...base import signals
from ...base.errors import InputError, shown, suggestion
from ...circuits.compilation.chip import Chip
from .calibration import with_calibration
from .working_gates import working_chip

_SEARCH_PATH = "QIBOLAB_PLATFORMS"
_ONE_AT_A_TIME = threading.RLock()  # a load changes the environment and `signal.signal` for a moment


@contextlib.contextmanager
def quiet() -> Iterator[None]:
    """Qibolab logs every load and every batch."""
    before = logging.root.manager.disable
    ours = max(before, logging.INFO)
    logging.disable(ours)
    try:
        yield
    finally:
        if logging.root.manager.disable == ours:  # otherwise the lab's code has set its own
            logging.disable(before)


def _search_path() -> list[str]:
    return [
        *filter(None, os.environ.get(_SEARCH_PATH, "").split(os.pathsep)),
        str(Path(__file__).with_name("platforms")),
    ]


def _folders() -> dict[str, Path | None]:
    """Each platform's folder, by its name. Of two with one name, the first on the path counts."""
    files = (file for root in reversed(_search_path()) for file in sorted(Path(root).glob("*/platform.py")))
    return {file.parent.name: file.parent for file in files} | {"dummy": None}


def _spelled(asked: Any) -> str:
    """The known name, in another case if need be, or else nothing."""
    alike = [name for name in _folders() if name.lower() == str(asked).lower()]
    return asked if asked in alike else next(iter(alike), "")


@contextlib.contextmanager
def _searching_ours() -> Iterator[None]:
    """Qibolab looks for platforms only through the environment. What platform.py sets there stays."""
    before = os.environ.get(_SEARCH_PATH)
    ours = os.environ[_SEARCH_PATH] = os.pathsep.join(_search_path())
    try:
        yield
    finally:
        if os.environ.get(_SEARCH_PATH) == ours:
            del os.environ[_SEARCH_PATH]
            os.environ.update({} if before is None else {_SEARCH_PATH: before})


def is_backend(platform: Any) -> bool:
    """Whether it is a `QibolabBackend`. Importing that class would import Qibo."""
    return any(kind.__name__ == "QibolabBackend" for kind in type(platform).__mro__)


def load_platform(platform: Any) -> Any:
    """A platform by name: `dummy`, a folder under $QIBOLAB_PLATFORMS, or one of ours. Or that of an object."""
    try:
        import qibolab
    except ImportError:
        raise InputError(
            'a platform needs qibolab: install this package with the extra, as in pip install ".[qibolab]"'
        ) from None
    if isinstance(platform, qibolab.Platform):
        return platform
    if is_backend(platform):
        return platform.platform
    if not (name := _spelled(platform)):
        raise InputError(
            f"unknown platform {shown(platform)}: {suggestion(platform, sorted(_folders()))}. "
            f"To add one, put its folder under ${_SEARCH_PATH}",
            "platform",
        )
    with _ONE_AT_A_TIME, quiet(), _searching_ours(), signals.loading_a_platform():
        try:
            return qibolab.create_platform(name)
        except Exception as error:  # platform.py is the lab's own code
            message = f"the platform '{name}' does not load: {type(error).__name__}: {error}"
            raise InputError(message, "platform") from error


def chip_of(platform: Any, name: Any = None) -> Chip:
    """The working part of a platform, with the calibration.json of the folder called `name`, or called as it is."""
    folder = _folders().get(_spelled(name if isinstance(name, str) else platform.name))
    return with_calibration(working_chip(platform), folder)
