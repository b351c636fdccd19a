"""Objects whose progress can be stored in a checkpoint and taken up again."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from .arrays import Array


def keys(**attributes: str) -> Mapping[str, str]:
    """A checkpoint's keys, each with the name of the attribute that it holds."""
    return attributes


class Resumable:
    """Its changing attributes are arrays, numbers or other resumables."""

    saved: ClassVar[Mapping[str, str]] = {}
    """Declared with `keys`. A key that changes needs a translation in `old_checkpoints`."""

    def snapshot(self, prefix: str = "") -> dict[str, Array]:
        arrays: dict[str, Array] = {}
        for key, attribute in self.saved.items():
            value = getattr(self, attribute)
            if isinstance(value, Resumable):
                arrays |= value.snapshot(f"{prefix}{key}.")
            else:
                arrays[prefix + key] = np.asarray(value)
        return arrays

    def restore(self, arrays: Mapping[str, Array], prefix: str = "") -> None:
        """Continue from a snapshot. `self` must have been built with the same arguments."""
        for key, attribute in self.saved.items():
            name = prefix + key
            value = getattr(self, attribute)
            if isinstance(value, Resumable):
                value.restore(arrays, f"{name}.")
            else:
                stored = arrays[name]
                setattr(self, attribute, stored if stored.ndim else stored.item())
