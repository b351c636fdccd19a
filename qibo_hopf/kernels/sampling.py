"""Shots from many distributions in one pass over them."""

import numpy as np

from ..base.arrays import Array
from .threads import kernel, vector_kernel


@vector_kernel
def _total(values: Array) -> float:
    total = 0.0
    for i in range(values.size):
        total += values[i]
    return total


@kernel
def tally(rows: Array, nshots: Array, gaps: Array) -> tuple[Array, Array]:
    """The distinct outcomes of `nshots[r]` draws from each row, and their counts.

    `gaps` are exponential deviates, one more than the shots for each row. Their running sums, scaled, are
    sorted uniform deviates, which meet the cumulative distribution in order.
    """
    size = rows.shape[1]
    outcomes, counts = np.zeros((2, min(rows.size, nshots.sum())), np.int64)
    found = used = 0
    for row in range(len(rows)):
        weights, own = rows[row], gaps[used : used + nshots[row] + 1]
        used += own.size
        last = size - 1
        while last > 0 and weights[last] == 0:  # rounding must not carry a draw to an impossible outcome
            last -= 1
        scale = _total(weights) / _total(own)
        point = 0.0
        outcome = 0
        reached = weights[0]
        previous = -1
        for shot in range(nshots[row]):
            point += own[shot] * scale
            while reached <= point and outcome < last:
                outcome += 1
                reached += weights[outcome]
            found += outcome != previous  # not a branch, which the processor could not predict
            outcomes[found - 1] = row * size + outcome
            previous = outcome
            counts[found - 1] += 1
    return outcomes[:found].copy(), counts[:found].copy()
