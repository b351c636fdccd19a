"""Checks on the amplitudes that users hand in."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError, shown
from ..base.foreign import foreign_state
from ..base.limits import MAX_QUBITS
from ..base.sparse_state import SparseState

NORM_TOLERANCE = 1e-3
"""How far from 1 a norm may be: amplitudes rounded to three decimals pass."""


def as_numbers(values: Any, name: str, argument: str = "amplitudes") -> Array:
    """A contiguous, writable float64 or complex128 vector: the one form that the kernels are compiled for."""
    try:
        array = np.asarray(values)
    except (ValueError, TypeError):
        array = np.empty(0, dtype=object)
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must be a list of numbers, not {shown(values)}", argument)
    if array.ndim != 1:
        is_square = array.ndim == 2 and array.shape[0] == array.shape[1] > 1
        mend = "if it is a density matrix, give the pure state's vector; else flatten it" if is_square else "flatten it"
        raise InputError(f"{name} must be a flat list, but the shape is {array.shape}: {mend}", argument)
    return np.require(array, complex if array.dtype.kind == "c" else float, ["C", "W"])


def as_amplitudes(values: Any, name: str = "the amplitudes", argument: str = "amplitudes") -> Array:
    """`as_numbers` of a state, which may be another library's and is then put in Qibo's bit order."""
    foreign = foreign_state(values)
    return as_numbers(values if foreign is None else foreign, name, argument)


def count_qubits(amplitudes: Array) -> int:
    size = amplitudes.size
    if size < 2 or size & (size - 1):
        padded = max(2, 1 << (size - 1).bit_length())
        mend = f"pad with zeros to {padded}"
        if size > 2 and size + 1 == padded:
            mend = f"if these are angles, give their state, such as a run's final_state.npy; else {mend}"
        elif 2 * (size - 1) == padded:
            mend = f"if the first is a header, remove it; else {mend}"
        raise InputError(f"there are {size} amplitudes, but a state has 2^n: {mend}", "amplitudes")
    return size.bit_length() - 1


def is_real(amplitudes: Array) -> bool:
    """Whether the imaginary parts are no more than rounding."""
    if amplitudes.dtype.kind != "c":
        return True
    return bool(np.abs(amplitudes.imag).max() <= 1e-14 * np.abs(amplitudes.real).max())


def check_norm(amplitudes: Array, norm: float) -> None:
    if abs(norm - 1) <= NORM_TOLERANCE:
        return
    _check_direction(amplitudes)
    bits = ""
    if amplitudes.dtype.kind != "c" and np.isin(amplitudes, (0, 1)).all() and amplitudes.size <= MAX_QUBITS:
        bits = f". If they are the bits of {amplitudes.size} qubits, give that basis state's 2^n amplitudes"
    raise InputError(
        f"the amplitudes are not normalised: their norm is {norm:.6g}. Divide them by it or, in a runcard or in "
        f"prepare, set normalize{bits}",
        "amplitudes",
    )


def _check_direction(amplitudes: Array) -> None:
    finite = np.isfinite(amplitudes)
    if not finite.all():
        index = int(finite.argmin())
        raise InputError(f"amplitude {index} is {amplitudes[index]}: every amplitude must be finite", "amplitudes")
    if not amplitudes.any():
        raise InputError("the amplitudes are all zero, which is no state: set at least one", "amplitudes")


def _unit(amplitudes: Array, any_norm: bool) -> Array:
    _check_direction(amplitudes)
    parts = amplitudes.view(float)
    largest = float(np.abs(parts).max())
    scaled = parts / largest  # so that the squares neither overflow nor vanish
    norm = float(np.sqrt(np.square(scaled).sum()))
    if not any_norm:
        check_norm(amplitudes, largest * norm)
    unit = (scaled / norm).view(amplitudes.dtype)
    return np.ascontiguousarray(unit.real) if is_real(unit) else unit


def normalized(values: Any, *, any_norm: bool = False) -> Array:
    """A unit vector from amplitudes whose norm is near 1 or, with `any_norm`, anything but 0."""
    amplitudes = as_amplitudes(values)
    count_qubits(amplitudes)
    return _unit(amplitudes, any_norm)


def normalized_sparse(values: Any, *, any_norm: bool = False) -> SparseState:
    """The same without its zeros. A map of bit strings is never spread over all the basis states."""
    if isinstance(values, Mapping):
        values = SparseState.from_map(values)
    if isinstance(values, SparseState):
        return values._replace(values=_unit(values.values, any_norm)).above(0.0)
    return SparseState.of(normalized(values, any_norm=any_norm))
