"""Pauli terms as they are read, before the number of qubits is known.

A string is a pair of masks (x, z) with bit q for qubit q, and Y in both.
"""

import sys
from typing import TypeAlias

from ...base.errors import InputError, choice, shown
from ...base.limits import MAX_QUBITS
from ...files.text import finite

ORDERS = ("qibo", "qiskit")
Term: TypeAlias = tuple[complex, int, int]
ONE: Term = (1.0, 0, 0)
_POWERS_OF_I = (1, 1j, -1, -1j)
_X_BITS, _Z_BITS = str.maketrans("IXYZ", "0110"), str.maketrans("IXYZ", "0011")


def product(left: Term, right: Term) -> Term:
    """The product of two terms, with each string written as i^{|x∧z|}·X^x·Z^z."""
    (a, x1, z1), (b, x2, z2) = left, right
    x, z = x1 ^ x2, z1 ^ z2
    power = (x1 & z1).bit_count() + (x2 & z2).bit_count() + 2 * (z1 & x2).bit_count() - (x & z).bit_count()
    return a * b * _POWERS_OF_I[power % 4], x, z


def label(x: int, z: int) -> str:
    """Such as `X0 Z2`."""
    letters = ("IXZY"[(x >> qubit & 1) + 2 * (z >> qubit & 1)] for qubit in range((x | z).bit_length()))
    return " ".join(f"{letter}{qubit}" for qubit, letter in enumerate(letters) if letter != "I") or "I"


class Terms:
    """A growing sum, in which repeated terms add."""

    def __init__(self, order: str = "qibo") -> None:
        self.order = choice("order", order, ORDERS)
        self.nqubits = 0
        self.notes: list[str] = []
        self._dense_width = 0
        self._sums: dict[tuple[int, int], complex] = {}
        self._sizes: dict[tuple[int, int], float] = {}
        self._places: dict[tuple[int, int], str] = {}

    def _widen(self, nqubits: int, what: str, where: str) -> None:
        if nqubits > MAX_QUBITS:
            raise InputError(f"{where}: {shown(what, 50)} is past the limit of {MAX_QUBITS} qubits")
        self.nqubits = max(self.nqubits, nqubits)

    def factor(self, letter: str, index: object, where: str) -> Term:
        """One Pauli matrix on a numbered qubit."""
        letter, digits = letter.upper(), str(index)
        if letter not in ("I", "X", "Y", "Z") or not (digits.isascii() and digits.isdigit()):
            raise InputError(f"{where}: {shown(letter + digits)} is not I, X, Y or Z on a numbered qubit")
        qubit = int(digits) if len(digits) < 9 else MAX_QUBITS
        self._widen(qubit + 1, letter + digits, where)
        return 1.0, (letter in "XY") << qubit, (letter in "YZ") << qubit

    def dense(self, letters: str, where: str) -> Term:
        """A label with a letter for each qubit. A lone I is the identity on any number of them."""
        letters = letters.upper()
        if letters == "I":
            return ONE
        self._widen(len(letters), letters, where)
        if not self._dense_width:
            self._dense_width = len(letters)
            side = "left" if self.order == "qibo" else "right"
            self.notes.append(f"labels such as {letters} have qubit 0 on the {side} (order: {self.order})")
        if len(letters) != self._dense_width:
            raise InputError(
                f"{where}: {letters} has {len(letters)} letters, but earlier labels have {self._dense_width}"
            )
        last_first = letters[::-1] if self.order == "qibo" else letters
        return 1.0, int(last_first.translate(_X_BITS), 2), int(last_first.translate(_Z_BITS), 2)

    def add(self, term: Term, where: str) -> None:
        coefficient, key = finite(term[0], where), term[1:]
        self._sums[key] = self._sums.get(key, 0.0) + coefficient
        self._sizes[key] = max(self._sizes.get(key, 0.0), abs(coefficient))
        if coefficient.imag:
            self._places.setdefault(key, where)

    def hermitian(self) -> dict[tuple[int, int], float]:
        """The real coefficients of the strings that did not cancel."""
        scale = max((size for key, size in self._sizes.items() if key != (0, 0)), default=0.0)
        for key, coefficient in self._sums.items():
            if abs(coefficient.imag) > 1e-10 * max(scale, self._sizes[key]):
                raise InputError(
                    f"{self._places[key]}: the operator is not Hermitian: the term {label(*key)} has the "
                    f"coefficient {coefficient:.6g}, and that of a Pauli string must be real"
                )
        rounding = 2 * sys.float_info.epsilon
        return {key: c.real for key, c in self._sums.items() if abs(c.real) > rounding * self._sizes[key]}
