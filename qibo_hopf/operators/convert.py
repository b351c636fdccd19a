"""Other libraries' Hamiltonians as observables. They are recognised by shape, and none is imported."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError, shown
from ..files.arrays import is_array_file
from ..files.text import decode
from .formats import Terms
from .formats.terms import Term, product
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
    """From a file's content. Unlike `PauliSum.read`, it leaves a matrix unexpanded."""
    if is_array_file(data):
        return MatrixObservable(read_matrix(data, nqubits, order))
    return PauliSum.parse(decode(data), nqubits, order)


def as_observable(operator: Any) -> Observable:
    if isinstance(operator, Observable):
        return operator
    if isinstance(operator, str):
        return PauliSum.parse(operator)
    if hasattr(operator, "paulis") and hasattr(operator, "to_list"):
        return _from_qiskit(operator)
    if type(operator).__module__.startswith("qibo.") and hasattr(type(operator), "matrix"):
        return _from_qibo(operator)
    if type(operator).__name__ != "FermionOperator" and isinstance(getattr(operator, "terms", None), Mapping):
        return _from_openfermion(operator)
    if isinstance(operator, list | tuple):
        try:
            operator = np.array(operator)
        except ValueError:
            raise InputError("the rows of the matrix differ in length") from None
    if isinstance(operator, np.ndarray) or hasattr(operator, "tocsr") or hasattr(operator, "matvec"):
        return MatrixObservable(Matrix(operator))
    raise InputError(
        f"cannot use {shown(operator)} as an observable: give a PauliSum, a Qibo Hamiltonian, a matrix, "
        "a QubitOperator or a SparsePauliOp"
    )


def _coefficient(value: Any, where: str) -> complex:
    try:
        return complex(value)
    except (TypeError, ValueError, RuntimeError):
        raise InputError(f"{where}: the coefficient {shown(value)} is not a number: give it a value") from None


def _from_qiskit(operator: Any) -> PauliSum:
    terms = Terms("qiskit")
    for letters, coefficient in operator.to_list():
        where = f"term {letters}"
        terms.add(product((_coefficient(coefficient, where), 0, 0), terms.dense(letters, where)), where)
    return PauliSum.from_terms(terms, operator.num_qubits)


def _from_openfermion(operator: Any) -> PauliSum:
    terms = Terms()
    for factors, coefficient in operator.terms.items():
        where = f"term {shown(factors)}"
        term: Term = (_coefficient(coefficient, where), 0, 0)
        for qubit, letter in factors:
            term = product(term, terms.factor(str(letter), qubit, where))
        terms.add(term, where)
    return PauliSum.from_terms(terms)


def _from_qibo(hamiltonian: Any) -> Observable:
    if not hasattr(type(hamiltonian), "form"):
        return MatrixObservable(Matrix(_on_host(hamiltonian.matrix, hamiltonian)))
    # The form is walked directly: `.constant` is wrong until `.terms` is read, and `.matrix` takes seconds.
    terms = Terms()
    for term in _expand(hamiltonian.form, hamiltonian, terms):
        terms.add(term, "the symbolic Hamiltonian")
    return PauliSum.from_terms(terms, hamiltonian.nqubits)


def _on_host(matrix: Any, hamiltonian: Any) -> Any:
    return matrix if hasattr(matrix, "tocsr") else np.asarray(hamiltonian.backend.to_numpy(matrix))


def _expand(form: Any, hamiltonian: Any, terms: Terms) -> list[Term]:
    where = "the symbolic Hamiltonian"
    if hasattr(form, "target_qubit"):  # any 2 × 2 matrix, not only a Pauli one
        (a, b), (c, d) = _on_host(form.matrix, hamiltonian).tolist()
        parts = zip("IXYZ", ((a + d) / 2, (b + c) / 2, 1j * (b - c) / 2, (a - d) / 2))
        return [product((w, 0, 0), terms.factor(p, form.target_qubit, where)) for p, w in parts if w]
    if form.is_Add:
        return [term for part in form.args for term in _expand(part, hamiltonian, terms)]
    if form.is_Mul or (form.is_Pow and form.exp.is_Integer and form.exp > 0):
        expansion: list[Term] = [(1.0, 0, 0)]
        for part in form.args if form.is_Mul else [form.base] * int(form.exp):
            factor = _expand(part, hamiltonian, terms)
            expansion = [product(left, right) for left in expansion for right in factor]
        return expansion
    return [(_coefficient(form, where), 0, 0)]
