"""Loading qibolab platforms. The folders beside this file are platforms that come with the package."""

import contextlib
import logging
import os
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from ...base.errors import InputError, shown, suggestion
from ...circuits.chip import Chip
from .calibration import with_calibration
from .natives import working_chip

_SEARCH_PATH = "QIBOLAB_PLATFORMS"


@contextlib.contextmanager
def quiet() -> Iterator[None]:
    """Qibolab logs every load and every batch."""
    before = logging.root.manager.disable
    logging.disable(max(before, logging.INFO))
    try:
        yield
    finally:
        logging.disable(before)


def _search_path() -> list[str]:
    return [*filter(None, os.environ.get(_SEARCH_PATH, "").split(os.pathsep)), str(Path(__file__).parent)]


def _folders() -> dict[str, Path]:
    """Each platform's folder. Of two with one name, the first on the path counts."""
    files = (file for root in reversed(_search_path()) for file in Path(root).glob("*/platform.py"))
    return {file.parent.name: file.parent for file in files}


def _spelled(asked: Any, known: Collection[str]) -> str | None:
    """The known name, in another case if need be."""
    exact = (name for name in known if name == asked)
    loose = (name for name in known if name.lower() == str(asked).lower())
    return next(exact, None) or next(loose, None)


def _folder(asked: str) -> Path | None:
    folders = _folders()
    name = _spelled(asked, ["dummy", *sorted(folders)])
    return None if name in (None, "dummy") else folders[str(name)]


def load_platform(platform: Any) -> Any:
    """A platform by name: `dummy`, a folder under $QIBOLAB_PLATFORMS, or one of ours. Or a `Platform` itself."""
    from unittest import mock

    try:
        import qibolab
    except ImportError:
        raise InputError(
            'a platform needs qibolab: install this package with the extra, as in pip install ".[qibolab]"'
        ) from None
    if isinstance(platform, qibolab.Platform):
        return platform
    folders = _search_path()
    known = ["dummy", *sorted(_folders())]
    name = _spelled(platform, known)
    if name is None:
        raise InputError(
            f"unknown platform {shown(platform)}: {suggestion(platform, known)}. "
            f"To add one, put its folder under ${_SEARCH_PATH}"
        )
    # A new Platform takes over SIGINT, which turns Ctrl-C into a RuntimeError and fails off the main thread.
    # `Hardware.session` closes the connection instead.
    with quiet(), mock.patch.dict(os.environ, {_SEARCH_PATH: os.pathsep.join(folders)}), mock.patch("signal.signal"):
        try:
            return qibolab.create_platform(name)
        except Exception as error:  # platform.py is the lab's own code
            raise InputError(f"the platform '{name}' does not load: {type(error).__name__}: {error}") from error


def chip_of(platform: Any, name: Any = None) -> Chip:
    """The working part of a platform, with the calibration.json of the folder called `name`, or called as it is."""
    folder = _folder(name if isinstance(name, str) else platform.name)
    return with_calibration(working_chip(platform), folder)
