"""An operator's rows on chosen basis states: their entries, a hash table of the states, and the product."""

from typing import Any

import numpy as np
from numba.extending import intrinsic

from ..base.arrays import Array
from .threads import kernel, vector_kernel

_TILE = 32  # rows at a time: enough to fill the vector registers, while a tile's entries stay in the cache
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio, for Fibonacci hashing (Knuth)


@intrinsic
def _count_ones(context: Any, mask: Any) -> Any:
    return mask(mask), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


@vector_kernel
def pauli_entries(
    rows: Array,
    flips: Array,
    bounds: Array,
    z: Array,
    weights: Array,
    floors: Array,
    pointers: Array,
    columns: Array,
    values: Array,
) -> None:
    """Compressed rows of a fused Pauli sum, without the entries that are at or below their group's floor."""
    table = np.empty((flips.size, _TILE), weights.dtype)
    tile = np.zeros(_TILE, np.int64)
    count = np.uint64(0)
    for first in range(0, rows.size, _TILE):
        width = min(_TILE, rows.size - first)
        for i in range(width):
            tile[i] = rows[first + i]
        for group in range(flips.size):
            for i in range(_TILE):
                table[group, i] = 0.0
            for term in range(bounds[group], bounds[group + 1]):
                mask = z[term]
                weight = weights[term]
                for i in range(_TILE):
                    table[group, i] += -weight if _count_ones(mask & tile[i]) & 1 else weight
        for i in range(width):
            row = tile[i]
            for group in range(flips.size):
                entry = table[group, i]
                columns[count] = row ^ flips[group]
                values[count] = entry
                count += np.uint64(abs(entry) > floors[group])
            pointers[first + i + 1] = count


@kernel
def _slot(state: int, keys: Array) -> np.uint64:
    """Where a state is in the table, or the empty slot where it would go. Empty slots hold −1."""
    last = np.uint64(keys.size - 1)
    slot = (np.uint64(state) * _GOLDEN) >> np.uint64(64 - _count_ones(keys.size - 1))
    while keys[slot] != state and keys[slot] != -1:
        slot = (slot + np.uint64(1)) & last
    return slot


@kernel
def find(states: Array, keys: Array, numbers: Array) -> Array:
    """The number of each state, or −1."""
    found = np.empty(states.size, np.int32)
    for i in range(states.size):
        found[i] = numbers[_slot(states[i], keys)]
    return found


@kernel
def insert(states: Array, keys: Array, numbers: Array, listed: Array, count: int) -> tuple[int, int]:
    """Number the new states from `count` on, until `listed` is full. Returns the states dealt with, and the count."""
    for i in range(states.size):
        slot = _slot(states[i], keys)
        if keys[slot] == -1:
            if count == listed.size:
                return i, count
            keys[slot] = listed[count] = states[i]
            numbers[slot] = count
            count += 1
    return states.size, count


@kernel  # not vectorised: gather instructions are slower than plain loads here
def multiply(pointers: Array, columns: Array, values: Array, padded: Array, out: Array) -> None:
    """Compressed rows times a vector. `padded` has a zero before the vector, which the column −1 reads."""
    for row in range(out.size):
        at = columns[pointers[row] : pointers[row + 1]]
        entries = values[pointers[row] : pointers[row + 1]]
        even = odd = out.dtype.type(0)  # two sums, so that neither waits for the other
        for pair in range(at.size // 2):
            even += entries[2 * pair] * padded[np.uint32(at[2 * pair] + 1)]
            odd += entries[2 * pair + 1] * padded[np.uint32(at[2 * pair + 1] + 1)]
        if at.size % 2:
            even += entries[-1] * padded[at[-1] + 1]
        out[row] = even + odd
