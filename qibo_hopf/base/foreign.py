"""Other libraries' states and matrices as arrays in Qibo's bit order. None of the libraries is imported."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .arrays import Array, reverse_bits
from .errors import InputError
from .sparse_state import SparseState

ORDERS = ("qibo", "qiskit")


def comes_from(value: Any, library: str) -> bool:
    """Whether its class, or a base of it, is of this library or of one such as qiskit_aer and qulacs_core."""
    packages = (str(base.__module__).partition(".")[0] for base in type(value).__mro__)
    return any(package.partition("_")[0] == library for package in packages if package != "qibo_hopf")


def mirrored(array: Any) -> Any:
    """A vector or a matrix with its qubits in the opposite order. Any other shape is left for the caller to refuse."""
    sizes = set(array.shape)
    if len(sizes) != 1 or array.ndim > 2 or (size := int(sizes.pop())).bit_count() != 1:
        return array
    indices = reverse_bits(np.arange(size), size.bit_length() - 1)
    return array[indices] if array.ndim == 1 else array[indices][:, indices]


def _is_qiskit_state(state: Any) -> bool:
    return (comes_from(state, "qiskit") or type(state).__name__ == "Statevector") and hasattr(state, "__array__")


def _is_qulacs_state(state: Any) -> bool:
    return comes_from(state, "qulacs") and hasattr(state, "get_vector")


def is_mirrored(state: Any) -> bool:
    """Whether `foreign_state` reverses its qubits."""
    return _is_qiskit_state(state) or _is_qulacs_state(state)


def foreign_state(state: Any) -> Array | None:
    """The amplitudes of a map of bit strings, of a Qibo result, or of a state of Qiskit, Qulacs or QuTiP.

    It is `None` for anything else.
    """
    if isinstance(state, np.ndarray):
        return None
    if isinstance(state, Mapping):
        return SparseState.from_map(state).dense()
    if _is_qiskit_state(state):
        return mirrored(np.asarray(state))
    if _is_qulacs_state(state):
        return mirrored(np.asarray(state.get_vector()))
    if comes_from(state, "qutip") and hasattr(state, "full"):
        if state.type != "ket":
            raise InputError(f"a state must be a ket, but this Qobj has the type {state.type}")
        return np.ravel(state.full())
    if comes_from(state, "qibo") and hasattr(state, "state"):
        return np.asarray(state.backend.to_numpy(state.state()))
    return None
