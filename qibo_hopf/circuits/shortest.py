"""`shortest` synthesis: of the constructions that we have, the one with the fewest two-qubit gates on the chip."""

from collections.abc import Callable, Iterable

import numpy as np

from ..base.arrays import Array, stream
from ..base.gates import Gate
from .chip import Chip
from .compact import indexed_gates, state_gates
from .counts import two_qubit_count
from .fitting import fitted
from .natives import Compiled
from .routing import distances
from .wiring import Wiring

__all__ = ["indexed_gates", "shorten", "state_gates"]


def shorten(gates: Iterable[Gate], width: int, amplitudes: Callable[[], Array], wiring: Wiring) -> Iterable[Gate]:
    gates = tuple(gates)
    if not 2 <= width <= 5:
        return gates
    chip = wiring.chip or Chip.complete(width)
    limit = two_qubit_count(Compiled(gates, width, chip).body) - 1
    rng = stream(wiring.seed, "fit")
    table = distances(chip.usable, chip.edges)
    centre = min(table, key=lambda node: sum(sorted(table[node].values())[:width]))
    places = rng.permutation(list(table[centre])[:width]).tolist()
    edges = tuple((places.index(a), places.index(b)) for a, b in chip.edges if a in places and b in places)
    return fitted(np.ascontiguousarray(amplitudes()), edges, limit, rng) or gates
