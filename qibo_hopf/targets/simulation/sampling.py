"""Shots from probabilities, drawn with our own generator.

Qibojit's `frequencies()` turns to Metropolis sampling from 100,000 shots, with a far too wide spread, and its
seed is numpy's global one.
"""

import numpy as np

from ... import kernels
from ...base.arrays import Array
from ..target import Counts


def probabilities(amplitudes: Array) -> Array:
    return amplitudes.real**2 + amplitudes.imag**2 if amplitudes.dtype.kind == "c" else amplitudes**2


def draw(distributions: Array, nshots: Array | int, rng: np.random.Generator) -> Counts:
    """`nshots[r]` draws from each row r. An outcome is an index into the flattened rows."""
    rows = np.atleast_2d(distributions)
    if (total := int(np.sum(nshots))) < 8 * rows.size:  # else one binomial for each outcome is quicker
        each = np.atleast_1d(nshots).astype(np.int64)
        return Counts(*kernels.sampling.tally(rows, each, rng.standard_exponential(total + len(rows))))
    tally = rng.multinomial(nshots, rows / rows.sum(axis=1, keepdims=True)).ravel()
    outcomes = np.flatnonzero(tally)
    return Counts(outcomes, tally[outcomes])
