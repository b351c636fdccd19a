"""The Pauli terms or the matrix of other libraries' operator objects. None of the libraries is imported."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..base.errors import InputError, shown
from ..base.foreign import comes_from, mirrored
from .formats.terms import ONE, Term, Terms, product, rounding_of

_QISKIT_PHASES = {"": 1, "-": -1, "i": 1j, "-i": -1j}
_CIRQ_SUMS = ("PauliSum", "PauliString")


def terms_of(operator: Any) -> Terms | None:
    """`None` for what is no library's sum of Pauli strings."""
    terms = Terms()
    if hasattr(operator, "paulis") and hasattr(operator, "to_list"):
        _qiskit_sum(operator, terms)
    elif comes_from(operator, "qiskit") and hasattr(operator, "to_label"):
        _qiskit_pauli(operator, terms)
    elif comes_from(operator, "qiskit") and hasattr(operator, "to_sparse_list"):
        _qiskit_sparse(operator, terms)
    elif comes_from(operator, "qibo") and hasattr(type(operator), "form"):
        _qibo(operator, terms)
    elif hasattr(operator, "pauli_rep"):
        _pennylane(operator, terms)
    elif comes_from(operator, "cirq") and any(base.__name__ in _CIRQ_SUMS for base in type(operator).__mro__):
        _cirq(operator, terms)
    elif comes_from(operator, "pytket") and hasattr(operator, "get_dict"):
        _pytket(operator, terms)
    elif comes_from(operator, "qulacs") and hasattr(operator, "get_term_count"):
        _qulacs(operator, terms)
    elif isinstance(getattr(operator, "terms", None), Mapping):
        _openfermion(operator, terms)
    else:
        return None
    return terms


def _number(value: Any, terms: Terms, where: str) -> complex:
    if isinstance(dtype := getattr(value, "dtype", None), np.dtype):
        terms.rounding = max(terms.rounding, rounding_of(dtype))
    try:
        return complex(value)
    except (TypeError, ValueError, RuntimeError):
        raise InputError(f"{where}: the coefficient {shown(value)} is not a number: give it a value") from None


def _add(terms: Terms, coefficient: Any, factors: Iterable[tuple[Any, Any]]) -> None:
    """One term, from pairs of a qubit and a letter."""
    factors = list(factors)
    where = f"term {shown(factors)}"
    term: Term = (_number(coefficient, terms, where), 0, 0)
    for qubit, letter in factors:
        term = product(term, terms.factor(str(letter), qubit, where))
    terms.add(term, where)


def _qiskit_sum(operator: Any, terms: Terms) -> None:
    terms.widen(operator.num_qubits, "the operator", "Qiskit")
    for letters, coefficient in operator.to_list():
        _add(terms, coefficient, enumerate(reversed(letters)))


def _qiskit_pauli(operator: Any, terms: Terms) -> None:
    letters = operator.to_label().lstrip("-i")
    phase = operator.to_label().removesuffix(letters)
    _add(terms, _QISKIT_PHASES[phase], enumerate(reversed(letters)))


def _qiskit_sparse(operator: Any, terms: Terms) -> None:
    terms.widen(operator.num_qubits, "the operator", "Qiskit")
    for letters, qubits, coefficient in operator.as_paulis().to_sparse_list():
        _add(terms, coefficient, zip(qubits, letters))


def _openfermion(operator: Any, terms: Terms) -> None:
    if type(operator).__name__.startswith(("Fermion", "Majorana", "Boson", "Quad")):
        raise InputError(f"cannot use a {type(operator).__name__}: map it to qubits, as jordan_wigner does")
    for factors, coefficient in operator.terms.items():
        _add(terms, coefficient, factors)


def _pennylane(operator: Any, terms: Terms) -> None:
    """Wire k is qubit k, in whatever order the terms name the wires."""
    if operator.pauli_rep is None:
        raise InputError(
            f"{shown(operator)} is not a sum of Pauli words: give qml.matrix(operator, wire_order=range(n))"
        )
    for wire in getattr(operator, "wires", ()):
        if isinstance(wire, str):
            raise InputError(f"the wire {shown(wire)} has a name: number the wires from 0, with qml.map_wires")
        terms.factor("I", wire, "the wires")
    for word, coefficient in operator.pauli_rep.items():
        _add(terms, coefficient, word.items())


def _cirq(operator: Any, terms: Terms) -> None:
    for qubit in operator.qubits:
        if type(qubit).__name__ != "LineQubit":
            raise InputError(f"the qubit {qubit} has no number: put the operator on LineQubits, with with_qubits")
    for string in [operator] if hasattr(operator, "coefficient") else operator:
        _add(terms, string.coefficient, ((qubit.x, pauli) for qubit, pauli in string.items()))


def _pytket(operator: Any, terms: Terms) -> None:
    for string, coefficient in operator.get_dict().items():
        factors = [(str(qubit).removeprefix("q[").removesuffix("]"), pauli.name) for qubit, pauli in string.map.items()]
        _add(terms, coefficient, factors)


def _qulacs(operator: Any, terms: Terms) -> None:
    terms.widen(operator.get_qubit_count(), "the operator", "Qulacs")
    for index in range(operator.get_term_count()):
        term = operator.get_term(index)
        letters = ("IXYZ"[code] for code in term.get_pauli_id_list())
        _add(terms, term.get_coef(), zip(term.get_index_list(), letters))


def _qibo(hamiltonian: Any, terms: Terms) -> None:
    """The form is walked directly: `.constant` is wrong until `.terms` is read, and `.matrix` takes seconds."""
    where = "the symbolic Hamiltonian"

    def expand(form: Any) -> list[Term]:
        if hasattr(form, "target_qubit"):  # any 2 × 2 matrix, not only a Pauli one
            (a, b), (c, d) = on_host(form.matrix, hamiltonian).tolist()
            weights = {"I": (a + d) / 2, "X": (b + c) / 2, "Y": 1j * (b - c) / 2, "Z": (a - d) / 2}
            return [
                product((weight, 0, 0), terms.factor(letter, form.target_qubit, where))
                for letter, weight in weights.items()
                if weight
            ]
        if form.is_Add:
            return [term for part in form.args for term in expand(part)]
        if form.is_Mul or (form.is_Pow and form.exp.is_Integer and form.exp > 0):
            expansion = [ONE]
            for part in form.args if form.is_Mul else [form.base] * int(form.exp):
                factor = expand(part)
                expansion = [product(left, right) for left in expansion for right in factor]
            return expansion
        return [(_number(form, terms, where), 0, 0)]

    terms.widen(hamiltonian.nqubits, "its width", where)
    for term in expand(hamiltonian.form):
        terms.add(term, where)


def on_host(matrix: Any, hamiltonian: Any) -> Any:
    """A matrix of a Qibo Hamiltonian's backend, for numpy or scipy."""
    return matrix if hasattr(matrix, "tocsr") else np.asarray(hamiltonian.backend.to_numpy(matrix))


def matrix_of(operator: Any) -> Any:
    """Another library's matrix, with qubit 0 as the highest bit of an index."""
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
