"""L-BFGS on the Gram matrix of its pairs. Pair j is in rows 2j (s) and 2j + 1 (y), modulo the memory."""

import numpy as np

from ..base.arrays import Array
from .threads import kernel


@kernel
def _dot(weights: Array, row: Array) -> float:
    total = 0.0
    for j in range(weights.size):
        total += weights[j] * row[j]
    return total


@kernel
def backward_loop(gram: Array, overlaps: Array, count: int) -> Array:
    """The first half of the recursion, from the rows' products with G: the weights of what it takes from G."""
    memory = len(gram) // 2
    weights = np.zeros(2 * min(count, memory))
    for pair in range(count - 1, max(count - memory, 0) - 1, -1):
        s = 2 * (pair % memory)
        weights[s + 1] = (overlaps[s] - _dot(weights, gram[s])) / gram[s, s + 1]
    return weights


@kernel
def forward_loop(gram: Array, overlaps: Array, taken: Array, count: int) -> tuple[Array, Array]:
    """The second half: the weights of the rows to add to a vector, and each row's product with the sum.

    `overlaps` are the rows' products with that vector, and `taken` is what `backward_loop` returned.
    """
    memory = len(gram) // 2
    weights = np.zeros(taken.size)
    for pair in range(max(count - memory, 0), count):
        s = 2 * (pair % memory)
        weights[s] = -(overlaps[s + 1] + _dot(weights, gram[s + 1])) / gram[s, s + 1] - taken[s + 1]
    products = np.empty(weights.size)
    for row in range(weights.size):
        products[row] = overlaps[row] + _dot(weights, gram[row])
    return weights, products


@kernel
def two_loop(gram: Array, overlaps: Array, scale: float, count: int) -> tuple[Array, Array]:
    """The weights of the direction −scale·G + Σ weights[j]·rows[j], and each row's product with it."""
    taken = backward_loop(gram, overlaps, count)
    start = np.empty(taken.size)
    for row in range(taken.size):
        start[row] = scale * (_dot(taken, gram[row]) - overlaps[row])
    weights, products = forward_loop(gram, start, taken, count)
    return weights + scale * taken, products


@kernel
def insert(gram: Array, overlaps: Array, s: int, angle: float, along: Array, new_overlaps: Array) -> None:
    """Enter the old rows' products with a new pair, from those with the unit direction and the new gradient."""
    for row in range(along.size):
        gram[s, row] = gram[row, s] = angle * along[row]
        gram[s + 1, row] = gram[row, s + 1] = new_overlaps[row] - overlaps[row]
