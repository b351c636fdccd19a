"""Apply one-qubit gates to state vectors, and split a multiplexed gate into such gates."""

import math

import numpy as np

from ..base.arrays import Array
from .threads import kernel, spread, vector_kernel


@vector_kernel
def _apply(start: int, stop: int, states: Array, matrices: Array, masks: Array) -> None:
    for row in range(start, stop):
        state = states[row]
        for gate in range(len(masks)):
            bit, watched, wanted = masks[gate]
            a, b, c, d = (matrices[gate, 0, 0], matrices[gate, 0, 1], matrices[gate, 1, 0], matrices[gate, 1, 1])
            if not watched and bit >= 8:  # runs long enough to be vectorised
                for first in range(0, state.size, 2 * bit):
                    zeros, ones = state[first : first + bit], state[first + bit : first + 2 * bit]
                    for i in range(bit):
                        zeros[i], ones[i] = a * zeros[i] + b * ones[i], c * zeros[i] + d * ones[i]
                continue
            for pair in range(state.size // 2):
                index = pair + (pair & -bit)  # a zero is inserted at the target's bit
                if index & watched == wanted:
                    low, high = np.uint64(index), np.uint64(index + bit)
                    state[low], state[high] = (a * state[low] + b * state[high], c * state[low] + d * state[high])


def apply(states: Array, matrices: Array, masks: Array) -> None:
    """Apply gates in place to each row. A gate's masks are its target, its controls and their values."""
    spread(_apply, len(states), states.size * len(masks), states, matrices, masks)


@kernel
def demultiplex(gates: Array) -> Array:
    """Split a multiplexed one-qubit gate up to a diagonal (Bergholm et al., Phys. Rev. A 71, 052330).

    On entry `gates[p]` is the unitary for control value p. On exit it is gate p of a sequence with a CZ
    after each gate but the last, whose control is the lowest set bit of p + 1. The returned diagonal,
    applied after the sequence, restores the original.

    A pair (A, B) becomes A = u·v and B = Δ·u·Z·v: Δ is the diagonal that makes A·B†·Δ a reflection
    [[c, w*], [w, −c]] with c ≥ 0, and u diagonalises that. No case is singular.
    """
    size = len(gates)
    diagonal = np.ones((size, 2), np.complex128)
    length = size
    while length > 1:
        half = length // 2
        for block in range(0, size, length):
            for k in range(half):
                a, b = gates[block + k], gates[block + half + k]
                x00 = a[0, 0] * b[0, 0].conjugate() + a[0, 1] * b[0, 1].conjugate()
                x10 = a[1, 0] * b[0, 0].conjugate() + a[1, 1] * b[0, 1].conjugate()
                determinant = (a[0, 0] * a[1, 1] - a[0, 1] * a[1, 0]) / (b[0, 0] * b[1, 1] - b[0, 1] * b[1, 0])
                c = abs(x00)
                first = x00.conjugate() / c if c > 1e-150 else 1.0 + 0.0j
                second = -(determinant * first).conjugate() / abs(determinant)
                w = x10 * first
                scale = 1 / math.hypot(1 + c, abs(w))
                top, bottom = (1 + c) * scale, w * scale
                for column in range(2):
                    upper, lower = a[0, column], a[1, column]
                    a[0, column] = top * upper + bottom.conjugate() * lower
                    a[1, column] = top * lower - bottom * upper
                b[0, 0] = top
                b[0, 1] = -bottom.conjugate()
                b[1, 0] = bottom
                b[1, 1] = top
                # Δ commutes with the CZ that follows, so the next block absorbs it.
                if block + length < size:
                    for row in range(2):
                        gates[block + length + half + k, row, 0] *= first
                        gates[block + length + half + k, row, 1] *= second
                else:
                    for value in range(half + k, size, length):
                        diagonal[value, 0] *= first
                        diagonal[value, 1] *= second
        length = half
    return diagonal
