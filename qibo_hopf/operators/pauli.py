"""Real linear combinations of Pauli strings."""

import functools
import os
from collections.abc import Callable, Iterator

import numpy as np

from .. import kernels
from ..base.arrays import Array, reverse_bits, walsh
from ..base.errors import InputError, integer, shown
from ..base.limits import MAX_EXPANDED_TERMS, MAX_QUBITS
from ..files.arrays import is_array_file
from ..files.disk import naming, read_bytes
from ..files.text import decode
from .formats import Terms, read_terms
from .formats.terms import Term, label, product
from .grouping import pauli_readouts
from .matrices import Matrix, read_matrix
from .observable import Observable, Readout

_LARGEST_SPARSE_BYTES = 2**29
_POWERS_OF_I = np.array([1, 1j, -1, -1j])


class PauliSum(Observable):
    """A Hermitian sum of Pauli strings. Make one with `read` or `parse`; `h @ vector` applies it.

    Term t is `coefficients[t]` times the string with X on the bits of `x[t]`, Z on those of `z[t]` and Y on
    both. As in an amplitude's index, qubit 0 is the most significant bit.
    """

    def __init__(self, nqubits: int, x: Array, z: Array, coefficients: Array) -> None:
        strings = (x | z) != 0
        self.nqubits, self.constant = nqubits, float(coefficients[~strings].sum())
        self.x, self.z, self.coefficients = x[strings], z[strings], coefficients[strings]
        self.is_real = not (np.bitwise_count(self.x & self.z) & 1).any()

    @classmethod
    def parse(cls, text: str, nqubits: int | None = None, order: str = "qibo") -> "PauliSum":
        """From text in any supported form. With `order="qiskit"` a dense label has qubit 0 on the right."""
        if not isinstance(text, str):
            raise InputError(f"parse takes text, not {shown(text)}: use PauliSum.read for a file")
        return cls.from_terms(read_terms(text, order), nqubits)

    @classmethod
    def read(cls, path: str | os.PathLike[str], nqubits: int | None = None, order: str = "qibo") -> "PauliSum":
        """From a file in any supported form, which is recognised by its content."""
        data = read_bytes(path)
        with naming(path):
            if is_array_file(data):
                return cls.from_matrix(read_matrix(data, nqubits, order))
            return cls.parse(decode(data), nqubits, order)

    @classmethod
    def from_terms(cls, terms: Terms, nqubits: int | None = None) -> "PauliSum":
        if nqubits is None and not terms.nqubits:
            raise InputError("the operator names no qubit: add a Pauli term, or give nqubits")
        nqubits = terms.nqubits if nqubits is None else integer("nqubits", nqubits, 1, MAX_QUBITS)
        if nqubits < terms.nqubits:
            raise InputError(f"the operator acts on {terms.nqubits} qubits, but nqubits is {nqubits}")
        sums = terms.hermitian()
        x, z = reverse_bits(np.array(list(sums), dtype=np.int64).reshape(-1, 2).T, nqubits)
        operator = cls(nqubits, x, z, np.array(list(sums.values()), dtype=float))
        operator.notes = tuple(terms.notes)
        return operator

    @classmethod
    def from_matrix(cls, matrix: Matrix) -> "PauliSum":
        """The Pauli expansion: one Walsh-Hadamard transform for each X mask that the matrix uses."""
        size, (rows, columns, entries) = 1 << matrix.nqubits, matrix.entries()
        flips, which = np.unique(rows ^ columns, return_inverse=True)
        if flips.size * size > 16 * MAX_EXPANDED_TERMS:
            raise InputError("the matrix is too large to expand in Pauli strings: give it as Pauli terms")
        diagonals = np.zeros((flips.size, size), dtype=entries.dtype)
        diagonals[which, rows] = entries
        weights = walsh(diagonals) / size
        floors = 4 * np.finfo(float).eps * np.abs(diagonals).max(axis=1, keepdims=True, initial=0.0)
        which, z = np.nonzero(np.abs(weights) > floors)
        x = flips[which].astype(np.int64)
        coefficients = (weights[which, z] * _POWERS_OF_I[np.bitwise_count(x & z) % 4]).real
        kept = np.abs(coefficients) > floors[which, 0]
        operator = cls(matrix.nqubits, x[kept], z[kept], coefficients[kept])
        operator.constant += matrix.constant
        operator.notes = matrix.notes
        return operator

    def terms(self) -> Iterator[Term]:
        """The terms but the constant, in the form that `formats.terms` multiplies."""
        x, z = reverse_bits(np.array([self.x, self.z]), self.nqubits).tolist()
        return zip(self.coefficients.tolist(), x, z)

    def squared(self, shift: float) -> "PauliSum":
        """(O − shift)²"""
        if self.coefficients.size**2 > MAX_EXPANDED_TERMS:
            raise InputError(f"the operator's square has over {MAX_EXPANDED_TERMS:,} terms: too many to measure")
        square, terms = Terms(), [*self.terms(), (self.constant - shift, 0, 0)]
        for left in terms:
            for right in terms:
                coefficient, x, z = product(left, right)
                square.add((coefficient.real, x, z), "the square")  # the imaginary parts cancel in pairs
        return PauliSum.from_terms(square, self.nqubits)

    def commutes_within(self) -> bool:
        """Whether all its terms commute."""
        crossings = (np.bitwise_count((self.x & z) ^ (self.z & x)) for x, z in zip(self.x, self.z))
        return not self.x.any() or not any((count & 1).any() for count in crossings)

    @functools.cached_property
    def _product(self) -> Callable[[Array], Array]:
        if not self.coefficients.size:
            return np.zeros_like
        order = np.argsort(self.x, kind="stable")
        x, z = self.x[order], self.z[order]
        weights = self.coefficients[order] * _POWERS_OF_I[np.bitwise_count(x & z) % 4].conj()
        weights = np.ascontiguousarray(weights.real) if self.is_real else weights
        flips, starts = np.unique(x, return_index=True)
        fused = (flips, np.append(starts, x.size), z, weights)
        # Stored entries pay only where each stands for several terms, as in molecules.
        nbytes = (flips.size << self.nqubits) * (4 + weights.itemsize)
        if x.size >= 4 * flips.size and nbytes <= _LARGEST_SPARSE_BYTES:
            sparse = kernels.pauli.compress(*fused, 1 << self.nqubits)
            return functools.partial(kernels.pauli.multiply_sparse, *sparse)
        return functools.partial(kernels.pauli.multiply, *fused)

    def apply(self, vector: Array) -> Array:
        return self._product(vector)

    def readouts(self) -> list[Readout]:
        return pauli_readouts(self.x, self.z, self.coefficients, self.nqubits)

    def conserves_weight(self) -> bool:
        """Whether [O, ΣZ] = 0, by Pauli algebra: no state vector is made."""
        terms, bits = np.nonzero(self.x[:, None] >> np.arange(self.nqubits) & 1)
        z, coefficients = self.z[terms], self.coefficients[terms]
        flips = np.unique(self.x, return_inverse=True)[1][terms]
        # Each X becomes Y and each Y becomes −X, on one qubit at a time. Like strings must then cancel.
        strings = np.unique(flips << self.nqubits | z ^ 1 << bits, return_inverse=True)[1]
        commutator = np.bincount(strings, np.where(z >> bits & 1, -coefficients, coefficients))
        return bool((np.abs(commutator) <= 1e-9 * np.abs(self.coefficients).max(initial=0.0)).all())

    def __str__(self) -> str:
        """OpenFermion's text form, which `parse` reads back."""
        terms = [f"{coefficient!r} [{label(x, z)}]" for coefficient, x, z in self.terms()]
        return " +\n".join([f"{self.constant!r} []", *terms])

    def __repr__(self) -> str:
        return f"<PauliSum of {self.coefficients.size} terms and a constant on {self.nqubits} qubits>"
