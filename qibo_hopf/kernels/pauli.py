"""Products with a Pauli sum whose terms are fused by their X mask.

Group g holds the terms `bounds[g]:bounds[g + 1]`, which share the mask `flips[g]`. Its one entry in row r is
in column r ^ flips[g] and equals Σ_t weights[t]·(−1)^{z[t]·r}.
"""

import numpy as np

from ..base.arrays import Array, parity_signs
from .threads import kernel, spread, vector_kernel

_BLOCK = 128
_LOW_SIGNS = parity_signs(np.arange(_BLOCK)[:, None] & np.arange(_BLOCK))


@kernel
def _sign(mask: int) -> float:
    for shift in (32, 16, 8, 4, 2, 1):
        mask ^= mask >> shift
    return 1.0 - 2.0 * (mask & 1)


@vector_kernel
def _entries(row: int, first: int, last: int, z: Array, weights: Array, signs: Array, out: Array) -> None:
    """The entries of terms first..last − 1 in the block of rows that starts at `row`."""
    for i in range(out.size):
        out[i] = 0.0
    for term in range(first, last):
        weight, low = weights[term] * _sign(z[term] & row), np.uint64(z[term] & (_BLOCK - 1))
        for i in range(out.size):
            out[i] += weight * signs[low, i]


@vector_kernel
def _multiply(
    start: int,
    stop: int,
    flips: Array,
    bounds: Array,
    z: Array,
    weights: Array,
    signs: Array,
    vector: Array,
    out: Array,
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
            _entries(row, first, last, z, weights, signs, entries)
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
    spread(_multiply, max(1, vector.size // _BLOCK), work, flips, bounds, z, weights, _LOW_SIGNS, vector, out)
    return out


@kernel
def _compress(
    flips: Array,
    bounds: Array,
    z: Array,
    weights: Array,
    signs: Array,
    floors: Array,
    pointers: Array,
    columns: Array,
    values: Array,
) -> None:
    size = pointers.size - 1
    width = min(_BLOCK, size)
    entries = np.empty((flips.size, width), weights.dtype)
    count = 0
    for row in range(0, size, width):
        for group in range(flips.size):
            _entries(row, bounds[group], bounds[group + 1], z, weights, signs, entries[group])
        for i in range(width):
            for group in range(flips.size):
                columns[count], values[count] = (row + i) ^ flips[group], entries[group, i]
                count += abs(entries[group, i]) > floors[group]
            pointers[row + i + 1] = count


def compress(flips: Array, bounds: Array, z: Array, weights: Array, size: int) -> tuple[Array, Array, Array]:
    """Row pointers, columns and values of the sparse matrix, without the entries that cancel."""
    floors = 2 * np.finfo(float).eps * np.add.reduceat(np.abs(weights), bounds[:-1])
    pointers = np.zeros(size + 1, np.uint32)
    columns, values = np.empty(size * flips.size, np.uint32), np.empty(size * flips.size, weights.dtype)
    _compress(flips, bounds, z, weights, _LOW_SIGNS, floors, pointers, columns, values)
    return pointers, columns[: pointers[-1]].copy(), values[: pointers[-1]].copy()


@vector_kernel
def _multiply_sparse(
    start: int, stop: int, pointers: Array, columns: Array, values: Array, vector: Array, out: Array
) -> None:
    for row in range(start, stop):
        total = out[row]
        for entry in range(np.uint64(pointers[row]), np.uint64(pointers[row + 1])):
            total += values[entry] * vector[columns[entry]]
        out[row] = total


def multiply_sparse(pointers: Array, columns: Array, values: Array, vector: Array) -> Array:
    out = np.zeros(vector.size, np.result_type(values, vector))
    spread(_multiply_sparse, vector.size, values.size, pointers, columns, values, vector, out)
    return out
