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
def two_loop(gram: Array, overlaps: Array, scale: float, count: int) -> tuple[Array, Array]:
    """The weights of the direction −scale·G + Σ weights[j]·rows[j], and each row's product with it.

    `overlaps` are the rows' products with G.
    """
    memory = len(gram) // 2
    weights, alphas = np.zeros(2 * min(count, memory)), np.zeros(2 * memory)
    for pair in range(count - 1, max(count - memory, 0) - 1, -1):
        s = 2 * (pair % memory)
        alphas[s] = (overlaps[s] - _dot(weights, gram[s])) / gram[s, s + 1]
        weights[s + 1] += alphas[s]
    for row in range(weights.size):
        weights[row] *= scale
    for pair in range(max(count - memory, 0), count):
        s = 2 * (pair % memory)
        weights[s] += (scale * overlaps[s + 1] - _dot(weights, gram[s + 1])) / gram[s, s + 1] - alphas[s]
    products = np.empty(weights.size)
    for row in range(weights.size):
        products[row] = _dot(weights, gram[row]) - scale * overlaps[row]
    return weights, products


@kernel
def insert(gram: Array, overlaps: Array, s: int, angle: float, along: Array, new_overlaps: Array) -> None:
    """Enter the old rows' products with a new pair, from those with the unit direction and the new gradient."""
    for row in range(along.size):
        gram[s, row] = gram[row, s] = angle * along[row]
        gram[s + 1, row] = gram[row, s + 1] = new_overlaps[row] - overlaps[row]
