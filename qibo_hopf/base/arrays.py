"""Small array helpers."""

import functools
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .errors import integer

Array: TypeAlias = NDArray[Any]

_LEADING = 0.3  # of a vector's largest entry. Any share that is no common ratio of two entries would do


@functools.cache
def hadamard(size: int) -> Array:
    """The matrix (−1)^{x·y}. It is shared, so it must not be changed."""
    return parity_signs(np.arange(size)[:, None] & np.arange(size))


def walsh(values: Array, *, by_layer: bool = False) -> Array:
    """Unnormalised Walsh-Hadamard transform of the last axis: out[x] = Σ_y (−1)^{x·y} values[y].

    With `by_layer`, each run [2^d, 2^{d+1}) of a vector is transformed by itself.
    """
    if values.shape[-1] <= 32 and not by_layer:
        return values @ hadamard(values.shape[-1])
    out = np.array(values, dtype=np.result_type(values, float), order="C")
    stride = 1
    while stride < out.shape[-1]:
        pairs = out.reshape(-1, 2, stride)[by_layer:]
        difference = pairs[:, 0] - pairs[:, 1]
        pairs[:, 0] += pairs[:, 1]
        pairs[:, 1] = difference
        stride *= 2
    return out


def parity_signs(masks: Array) -> Array:
    """(−1) to the number of set bits."""
    return 1.0 - 2.0 * (np.bitwise_count(masks) & 1)


def hamming_weights(nqubits: int) -> Array:
    """The number of set bits of each basis state."""
    return np.bitwise_count(np.arange(1 << nqubits))


def reverse_bits(masks: Array, nbits: int) -> Array:
    out = np.zeros_like(masks)
    for bit in range(nbits):
        out |= (masks >> bit & 1) << (nbits - 1 - bit)
    return out


@functools.lru_cache(maxsize=2**16)
def qubits_of(mask: int, nqubits: int) -> tuple[int, ...]:
    """The qubits whose bits are set. Qubit 0 is the most significant bit."""
    return tuple(qubit for qubit in range(nqubits) if mask >> (nqubits - 1 - qubit) & 1)


def with_fixed_signs(vectors: Array) -> Array:
    """Each column of a matrix, or of a stack of them, with its first large entry made positive.

    An eigensolver's signs are arbitrary, and a resumed run must meet the same vectors.
    """
    sizes = np.abs(vectors)
    first = (sizes > _LEADING * sizes.max(axis=-2, keepdims=True)).argmax(axis=-2, keepdims=True)
    leading = np.take_along_axis(vectors, first, axis=-2)
    return vectors * (np.abs(leading) / leading)


def lowest_first(energies: Array) -> Array:
    """Their indices. Those that are equal by symmetry, and so differ only by rounding, keep their order."""
    return np.argsort(energies.round(9), kind="stable")


def checked_seed(seed: Any) -> int:
    """A seed as an int. `None` takes fresh entropy, and a Generator gives its next draw."""
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**62))
    return integer("seed", seed, maximum=2**128)


def stream(seed: int, purpose: str, number: int = 0) -> np.random.Generator:
    """The random stream of one use. It depends on no earlier draw, so a resumed run meets it again."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number, *purpose.encode())))
