"""Shots from probabilities, drawn with our own generator.

Qibojit's `frequencies()` turns to Metropolis sampling from 100,000 shots, with a far too wide spread, and its
seed is numpy's global one.
"""

import numpy as np

from ..base.arrays import Array
from .target import Counts


def probabilities(amplitudes: Array) -> Array:
    return amplitudes.real**2 + amplitudes.imag**2 if amplitudes.dtype.kind == "c" else amplitudes**2


def draw(distributions: Array, nshots: Array | int, rng: np.random.Generator) -> Counts:
    """`nshots[r]` draws from each row r. An outcome is an index into the flattened rows."""
    rows = np.atleast_2d(distributions)
    if np.sum(nshots) < rows.size // 4:  # few shots: find each in the cumulative distribution
        cumulative = rows.cumsum(axis=1)
        cumulative = cumulative / cumulative[:, -1:] + np.arange(len(rows))[:, None]
        row = np.repeat(np.arange(len(rows)), nshots)
        points = np.minimum(row + rng.random(row.size), np.nextafter(row + 1.0, 0))
        return Counts(*np.unique(np.searchsorted(cumulative.ravel(), points, "right"), return_counts=True))
    tally = rng.multinomial(nshots, rows / rows.sum(axis=1, keepdims=True)).ravel()
    outcomes = np.flatnonzero(tally)
    return Counts(outcomes, tally[outcomes])
