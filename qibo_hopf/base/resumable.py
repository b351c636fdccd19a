"""Objects whose progress can be stored in a checkpoint and taken up again."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from .arrays import Array


class Resumable:
    """`saved` names the attributes that change during a run: arrays, numbers or other resumables.

    The names are the keys of a stored checkpoint, so renaming one needs a migration.
    """

    saved: ClassVar[tuple[str, ...]] = ()

    def snapshot(self, prefix: str = "") -> dict[str, Array]:
        arrays: dict[str, Array] = {}
        for name in self.saved:
            value = getattr(self, name)
            if isinstance(value, Resumable):
                arrays |= value.snapshot(f"{prefix}{name}.")
            else:
                arrays[prefix + name] = np.asarray(value)
        return arrays

    def restore(self, arrays: Mapping[str, Array], prefix: str = "") -> None:
        """Continue from a snapshot. `self` must have been built with the same arguments."""
        for name in self.saved:
            value = getattr(self, name)
            if isinstance(value, Resumable):
                value.restore(arrays, f"{prefix}{name}.")
            else:
                stored = arrays[prefix + name]
                setattr(self, name, stored if stored.ndim else stored.item())
