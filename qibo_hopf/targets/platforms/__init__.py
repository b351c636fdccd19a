"""Loading qibolab platforms. The folders beside this file are platforms that come with the package."""

import contextlib
import logging
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...base.errors import InputError, shown, suggestion
from ...circuits.chip import Chip

_SEARCH_PATH = "QIBOLAB_PLATFORMS"
_NATIVES = {"CZ": "Z", "CNOT": "X", "iSWAP": "iSWAP"}  # in order of preference


@contextlib.contextmanager
def quiet() -> Iterator[None]:
    """Qibolab logs every load and every batch."""
    before = logging.root.manager.disable
    logging.disable(max(before, logging.INFO))
    try:
        yield
    finally:
        logging.disable(before)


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
    folders = [*filter(None, os.environ.get(_SEARCH_PATH, "").split(os.pathsep)), str(Path(__file__).parent)]
    known = ["dummy", *sorted({file.parent.name for f in folders for file in Path(f).glob("*/platform.py")})]
    name = next((name for name in known if name == platform), None)
    name = name or next((name for name in known if name.lower() == str(platform).lower()), None)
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


def chip_of(platform: Any) -> Chip:
    """The calibrated part of a platform. `backend.natives` would list a gate that only one pair has."""
    names, natives = tuple(platform.qubits), platform.natives
    usable = tuple(
        place
        for place, name in enumerate(names)
        if (gates := natives.single_qubit.get(name)) and gates.MZ and (gates.RX or gates.RX90)
    )
    couplings: dict[tuple[int, int], str] = {}
    for native, gate in _NATIVES.items():
        for pair in platform.pairs:
            if set(pair) <= set(names) and getattr(natives.two_qubit[pair], native) is not None:
                first, second = (names.index(name) for name in pair)
                if (second, first) not in couplings:
                    couplings.setdefault((first, second), gate)
    return Chip(platform.name, names, couplings, usable)
