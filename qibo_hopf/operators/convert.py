"""Other libraries' Hamiltonians as observables. They are recognised by shape, and none is imported."""

from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError, shown
from ..base.foreign import comes_from, mirrored
from ..files.arrays import is_array_file
from ..files.text import decode
from .formats import read_terms
from .libraries import on_host, terms_of
from .matrices import Matrix, read_matrix
from .observable import Observable, Readout
from .pauli import PauliSum


class MatrixObservable(Observable):
    """A matrix, applied as it is and measured through its Pauli expansion."""

    def __init__(self, matrix: Matrix) -> None:
        self.source = matrix
        self.nqubits = matrix.nqubits
        self.is_real = matrix.is_real
        self.constant = matrix.constant
        self.notes = matrix.notes
        self.order = matrix.order

    @cached_property
    def expansion(self) -> PauliSum:
        return PauliSum.from_matrix(self.source)

    def apply(self, vector: Array) -> Array:
        return self.source.apply(vector)

    def readouts(self) -> list[Readout]:
        return [*self.expansion.readouts(), *offset_readout(self.expansion.constant - self.constant, self.nqubits)]


def offset_readout(offset: float, nqubits: int) -> list[Readout]:
    """A constant that `apply` includes, as a readout with no spread."""
    return [Readout((), lambda: np.full(1 << nqubits, offset), 0.0)] if offset else []


def pauli_expansion(observable: Observable) -> PauliSum | None:
    """The observable as Pauli terms, if it is a Pauli sum or has an `expansion` in them."""
    return observable if isinstance(observable, PauliSum) else getattr(observable, "expansion", None)


def read_observable(data: bytes, nqubits: int | None, order: str) -> Observable:
    """From a file's content. Unlike `PauliSum.read`, it leaves a matrix unexpanded and its doubts unspoken."""
    if is_array_file(data):
        return MatrixObservable(read_matrix(data, nqubits, order))
    return PauliSum.from_terms(read_terms(decode(data), order), nqubits)


def as_observable(operator: Any) -> Observable:
    if isinstance(operator, Observable):
        return operator
    if isinstance(operator, str):
        return PauliSum.parse(operator)
    if (terms := terms_of(operator)) is not None:
        return PauliSum.from_terms(terms)
    observable = MatrixObservable(Matrix(_matrix_of(operator)))
    observable.is_bare_matrix = not any(comes_from(operator, library) for library in ("qibo", "qiskit", "qutip"))
    return observable


def _matrix_of(operator: Any) -> Any:
    """With qubit 0 as the highest bit of an index."""
    if comes_from(operator, "qibo") and isinstance(getattr(type(operator), "matrix", None), property):
        return on_host(operator.matrix, operator)
    if comes_from(operator, "qiskit") and hasattr(operator, "__array__"):
        return mirrored(np.asarray(operator))
    if comes_from(operator, "qutip") and hasattr(operator, "full"):
        return operator.to("csr").data_as("csr_matrix") if hasattr(operator, "data_as") else operator.data
    if isinstance(operator, list | tuple):
        try:
            return np.array(operator)
        except ValueError:
            raise InputError("the rows of the matrix differ in length") from None
    if isinstance(operator, np.ndarray) or hasattr(operator, "tocsr") or hasattr(operator, "matvec"):
        return operator
    raise InputError(
        f"cannot use {shown(operator)} as an observable: give a PauliSum, its text, a matrix, or an operator of "
        "Qibo, OpenFermion, Qiskit, PennyLane, Cirq, pytket, Qulacs or QuTiP"
    )
