"""Products with a Pauli sum whose terms are fused by their X mask.

Group g holds the terms `bounds[g]:bounds[g + 1]`, which share the mask `flips[g]`. Its one entry in row r is
in column r ^ flips[g] and equals Σ_t weights[t]·(−1)^{z[t]·r}.
"""

import numpy as np

from ..base.arrays import Array, hadamard
from .threads import kernel, spread, vector_kernel

_BLOCK = 128
_LANES = 4
_LOW_SIGNS = hadamard(_BLOCK)


@kernel
def _sign(mask: int) -> float:
    for shift in (32, 16, 8, 4, 2, 1):
        mask ^= mask >> shift
    return 1.0 - 2.0 * (mask & 1)


@vector_kernel
def _entries(row: int, first: int, last: int, z: Array, weights: Array, out: Array) -> None:
    """The entries of terms first..last − 1 in the block of rows that starts at `row`."""
    for i in range(out.size):
        out[i] = 0.0
    for term in range(first, last):
        weight = weights[term] * _sign(z[term] & row)
        low = np.uint64(z[term] & (_BLOCK - 1))
        for i in range(out.size):
            out[i] += weight * _LOW_SIGNS[low, i]


@vector_kernel
def _multiply(
    start: int, stop: int, flips: Array, bounds: Array, z: Array, weights: Array, vector: Array, out: Array
) -> None:
    width = min(_BLOCK, vector.size)
    entries, total = np.empty(width, weights.dtype), np.empty(width, out.dtype)
    for row in range(start * width, stop * width, width):
        for i in range(width):
            total[i] = 0.0
        for group in range(flips.size):
            first, last = bounds[group], bounds[group + 1]
            column, low = np.uint64(row ^ (flips[group] & -width)), np.uint64(flips[group] & (width - 1))
            if last - first == 1 and z[first] == 0 and low == 0:
                weight = weights[first]
                for i in range(width):
                    total[i] += weight * vector[column + np.uint64(i)]
                continue
            _entries(row, first, last, z, weights, entries)
            if low == 0:
                for i in range(width):
                    total[i] += entries[i] * vector[column + np.uint64(i)]
            else:
                for i in range(width):
                    total[i] += entries[i] * vector[column + (np.uint64(i) ^ low)]
        for i in range(width):
            out[np.uint64(row + i)] = total[i]


def multiply(flips: Array, bounds: Array, z: Array, weights: Array, vector: Array) -> Array:
    """The matrix-free product."""
    out = np.empty(vector.size, np.result_type(weights, vector))
    work = vector.size * (z.size + flips.size) // 4
    spread(_multiply, max(1, vector.size // _BLOCK), work, flips, bounds, z, weights, vector, out)
    return out


@kernel
def _compress(
    flips: Array, bounds: Array, z: Array, weights: Array, floors: Array, pointers: Array, columns: Array, values: Array
) -> None:
    size = pointers.size - 1
    width = min(_BLOCK, size)
    entries = np.empty((flips.size, width), weights.dtype)
    count = 0
    for row in range(0, size, width):
        for group in range(flips.size):
            _entries(row, bounds[group], bounds[group + 1], z, weights, entries[group])
        for i in range(width):
            for group in range(flips.size):
                columns[count] = (row + i) ^ flips[group]
                values[count] = entries[group, i]
                count += abs(entries[group, i]) > floors[group]
            pointers[row + i + 1] = count


@kernel
def _interleave(
    rows: Array, starts: Array, pointers: Array, columns: Array, values: Array, new_columns: Array, new_values: Array
) -> None:
    for place in range(rows.size):
        slot = starts[place // _LANES] + place % _LANES
        for entry in range(pointers[rows[place]], pointers[rows[place] + 1]):
            new_columns[slot], new_values[slot] = columns[entry], values[entry]
            slot += _LANES


def compress(flips: Array, bounds: Array, z: Array, weights: Array, size: int) -> tuple[Array, ...]:
    """The sparse matrix, without the entries that cancel, for `multiply_sparse`. It needs four rows or more.

    Rows are sorted by length and interleaved four at a time, so that the loop has four independent sums and
    a predictable length. That is about twice as fast as compressed rows.
    """
    floors = 2 * np.finfo(float).eps * np.add.reduceat(np.abs(weights), bounds[:-1])
    pointers = np.zeros(size + 1, np.int64)
    columns = np.empty(size * flips.size, np.uint16 if size <= 2**16 else np.uint32)
    values = np.empty(columns.size, weights.dtype)
    _compress(flips, bounds, z, weights, floors, pointers, columns, values)
    lengths = np.diff(pointers)
    # Sorted only within stretches, which keeps the threads' shares even and the writes near each other.
    rows = np.lexsort((lengths, np.arange(size) // 1024))
    starts = np.append(0, _LANES * lengths[rows].reshape(-1, _LANES).max(axis=1).cumsum())
    interleaved = np.zeros(starts[-1], columns.dtype), np.zeros(starts[-1], values.dtype)
    _interleave(rows, starts, pointers, columns, values, *interleaved)
    return rows, starts, *interleaved


@kernel  # not vectorised: gather instructions are slower than plain loads here
def _multiply_sparse(
    start: int, stop: int, rows: Array, starts: Array, columns: Array, values: Array, vector: Array, out: Array
) -> None:
    for group in range(start, stop):
        at, entries = columns[starts[group] : starts[group + 1]], values[starts[group] : starts[group + 1]]
        a = b = c = d = out.dtype.type(0)
        for step in range(at.size // _LANES):
            i = _LANES * step
            a += entries[i] * vector[at[i]]
            b += entries[i + 1] * vector[at[i + 1]]
            c += entries[i + 2] * vector[at[i + 2]]
            d += entries[i + 3] * vector[at[i + 3]]
        first = _LANES * group
        out[rows[first]], out[rows[first + 1]], out[rows[first + 2]], out[rows[first + 3]] = a, b, c, d


def multiply_sparse(rows: Array, starts: Array, columns: Array, values: Array, vector: Array) -> Array:
    out = np.empty(vector.size, np.result_type(values, vector))
    spread(_multiply_sparse, starts.size - 1, values.size, rows, starts, columns, values, vector, out)
    return out
