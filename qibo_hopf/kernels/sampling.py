"""Shots from many distributions in one pass over them."""

import numpy as np

from ..base.arrays import Array
from .threads import kernel


@kernel
def tally(rows: Array, nshots: Array, gaps: Array) -> tuple[Array, Array]:
    """The distinct outcomes of `nshots[r]` draws from each row, and their counts.

    `gaps` are exponential deviates, one more than the shots for each row. Their running sums, scaled, are
    sorted uniform deviates, which meet the cumulative distribution in order.
    """
    size = rows.shape[1]
    outcomes, counts = np.empty((2, min(rows.size, nshots.sum())), np.int64)
    found = used = 0
    for row in range(len(rows)):
        weights, own = rows[row], gaps[used : used + nshots[row] + 1]
        used += own.size
        last = size - 1
        while last > 0 and weights[last] == 0:  # rounding must not carry a draw to an impossible outcome
            last -= 1
        scale, point, outcome, reached = weights.sum() / own.sum(), 0.0, 0, weights[0]
        for shot in range(nshots[row]):
            point += own[shot] * scale
            while reached <= point and outcome < last:
                outcome += 1
                reached += weights[outcome]
            if found == 0 or outcomes[found - 1] != row * size + outcome:
                outcomes[found], counts[found] = row * size + outcome, 0
                found += 1
            counts[found - 1] += 1
    return outcomes[:found].copy(), counts[:found].copy()
