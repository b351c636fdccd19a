"""What sums and multiples of Pauli terms need: like strings collected, and numbers checked."""

import cmath
import numbers
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError, shown
from ..files.text import LARGEST_NUMBER


def string_ranks(x: Array, z: Array) -> Array:
    """A number from 0 for each term, which is the same for like strings."""
    _, x_ranks = np.unique(x, return_inverse=True)
    _, z_ranks = np.unique(z, return_inverse=True)
    _, ranks = np.unique(x_ranks * z.size + z_ranks, return_inverse=True)
    return ranks


def collected(x: Array, z: Array, coefficients: Array, rounding: int = 1) -> tuple[Array, Array, Array]:
    """With like strings added, in the order of their first terms, and without those that cancel.

    A sum has cancelled if it is within `rounding` last digits of its terms.
    """
    if not (np.abs(coefficients) <= LARGEST_NUMBER).all():
        raise InputError("a coefficient of the result is not finite")
    ranks = string_ranks(x, z)
    sums = np.bincount(ranks, coefficients)
    sizes = np.bincount(ranks, np.abs(coefficients))
    _, firsts = np.unique(ranks, return_index=True)
    kept = np.sort(firsts[np.abs(sums) > rounding * np.finfo(float).eps * sizes])
    return x[kept], z[kept], sums[ranks[kept]]


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Number) or (isinstance(value, np.ndarray) and value.ndim == 0)


def as_real(role: str, value: Any) -> float:
    if not is_number(value):
        raise InputError(f"{role} of a PauliSum must be a real number, not {shown(value)}")
    number = complex(value)
    if not cmath.isfinite(number) or number.imag:
        raise InputError(f"{role} must be finite and real for the operator to stay Hermitian, not {shown(value)}")
    return number.real
