"""The numba hot loops. Each module is imported on first use, so that `check` never waits for numba."""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import fit, gates, gram, pauli, rows, sampling, threads, tree, vectors

__all__ = ["fit", "gates", "gram", "pauli", "rows", "sampling", "threads", "tree", "vectors"]


def __getattr__(name: str) -> ModuleType:
    if name not in __all__:
        raise AttributeError(name)
    return importlib.import_module(f"{__name__}.{name}")
