"""FCIDUMP files of molecular integrals, mapped to qubits by Jordan-Wigner.

H = E + Σ h_pq·E_pq + ½·Σ (pq|rs)·(E_pq·E_rs − δ_qr·E_ps), where E_pq moves an electron of either spin from orbital q
to p. Orbital p, counted from 0, has the qubits 2p (spin up) and 2p + 1 (spin down).
"""

import functools
import itertools
import operator
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError, shown
from ...base.limits import MAX_QUBITS
from ...files.text import Line, finite, number
from .terms import ROUNDING, Term, Terms, product

START = re.compile(r"[&$]FCI\b", re.IGNORECASE)
_END = re.compile(r"[&$]END\b|/|\$$", re.IGNORECASE)
_KEY = re.compile(r"\b([A-Z]\w*+) *=")
_WHOLE = re.compile(r"[+-]?[0-9]{1,6}")
_READ = {"NORB", "NELEC", "MS2", "ORBSYM", "ISYM"}
_NOT_HANDLED = {
    "UHF": "unrestricted orbitals",
    "IUHF": "unrestricted orbitals",
    "TREL": "relativistic spinors",
    "COMPLEX": "complex orbitals",
}
_WHERE = "the integrals"


class _Header(NamedTuple):
    norbitals: int
    up: int
    down: int
    orbital_irreps: list[int]
    state_irrep: int


class _Integrals(NamedTuple):
    core: float
    one: Array
    two: Array
    """(pq|rs), in chemists' order."""


def read_fcidump(lines: Sequence[Line], terms: Terms) -> None:
    """Add the Hamiltonian, and name the Hartree-Fock state as its reference."""
    last = next((index for index, line in enumerate(lines) if _END.search(line.text)), None)
    if last is None:
        raise InputError(f"line {lines[0].number}: the FCIDUMP header has no &END or /")
    end = _END.search(lines[last].text)
    assert end is not None
    head = [line.text for line in lines[:last]] + [lines[last].text[: end.start()]]
    body = [lines[last]._replace(text=lines[last].text[end.end() :]), *lines[last + 1 :]]
    header = _header(" ".join(head), f"line {lines[0].number}", terms)
    integrals = _integrals(body, header.norbitals, terms)
    terms.widen(2 * header.norbitals, "NORB", _WHERE)
    for term in _jordan_wigner(integrals):
        terms.add(term, _WHERE)
    occupations = _hartree_fock(header, integrals)
    _check_irrep(header, occupations, terms)
    bits = {0: "00", 1: "10" if header.up > header.down else "01", 2: "11"}
    terms.reference = "".join(bits[count] for count in occupations)
    terms.notes.append(
        f"FCIDUMP of {header.norbitals} orbitals, mapped by Jordan-Wigner: even qubits are spin up and odd ones "
        f"spin down. Its Hartree-Fock state is {terms.reference}"
    )


def _header(text: str, where: str, terms: Terms) -> _Header:
    _, *parts = _KEY.split(text.upper())
    values = {key: re.findall(r"""[^\s,;"']+""", value) for key, value in zip(parts[::2], parts[1::2])}
    for key, what in _NOT_HANDLED.items():
        if any(value.strip(".") not in ("0", "F", "FALSE") for value in values.get(key, [])):
            raise InputError(f"{where}: {key} marks {what}, which are not read: write the file from RHF or ROHF")

    if unread := sorted(values.keys() - _READ - _NOT_HANDLED.keys()):
        terms.note(f"the header's {shown(', '.join(unread))} had no effect")

    def whole(key: str, default: int | None = None) -> int:
        if key not in values and default is not None:
            return default
        if not _WHOLE.fullmatch(" ".join(values.get(key, []))):
            raise InputError(f"{where}: the FCIDUMP header must give {key} as one whole number")
        return int(values[key][0])

    norbitals = whole("NORB")
    if not 0 < 2 * norbitals <= MAX_QUBITS:
        raise InputError(
            f"{where}: NORB is {norbitals}, but at two qubits each there is room for 1 to {MAX_QUBITS // 2} "
            "orbitals: write an active space"
        )
    nelectrons = whole("NELEC")
    twice_spin = whole("MS2", nelectrons % 2)
    up, is_odd = divmod(nelectrons + twice_spin, 2)
    down = nelectrons - up
    if is_odd or min(up, down) < 0 or max(up, down) > norbitals:
        raise InputError(f"{where}: no state of {norbitals} orbitals has NELEC={nelectrons} and MS2={twice_spin}")
    irreps = [int(value) for value in values.get("ORBSYM", []) if _WHOLE.fullmatch(value)]
    return _Header(norbitals, up, down, irreps if len(irreps) == norbitals else [], whole("ISYM", 1))


def _row(line: Line, norbitals: int) -> tuple[float, list[int]]:
    where = f"line {line.number}"
    cells = re.findall(r"[^\s,;]+", line.text)
    value = number(cells[0])
    if value is None or len(cells) != 5 or not all(_WHOLE.fullmatch(cell) for cell in cells[1:]) or value.imag:
        raise InputError(f"{where}: {shown(line.text.strip())} is not a real integral and four orbital numbers")
    orbitals = [int(cell) for cell in cells[1:]]
    if min(orbitals) < 0 or max(orbitals) > norbitals:
        raise InputError(f"{where}: the orbitals are numbered from 1 to NORB={norbitals}, not {orbitals}")
    named = [orbital > 0 for orbital in orbitals]
    if sum(named) == 3 or named != sorted(named, reverse=True):
        raise InputError(f"{where}: the orbitals {orbitals} are none of p q r s, p q 0 0, p 0 0 0 and 0 0 0 0")
    return finite(value, where).real, [orbital - 1 for orbital in orbitals if orbital]


def _integrals(lines: Sequence[Line], norbitals: int, terms: Terms) -> _Integrals:
    """A row stands for all that equal it for real orbitals. Writers may list several of those, which do not add."""
    found: dict[tuple[int, ...], tuple[float, int]] = {}
    for line in lines:
        if not line.text.strip(" \t,;"):
            continue
        value, orbitals = _row(line, norbitals)
        if len(orbitals) == 1:
            continue  # an orbital's energy, which is no part of the Hamiltonian
        pairs = sorted([sorted(orbitals[:2]), sorted(orbitals[2:])])
        earlier, earlier_line = found.setdefault((*pairs[0], *pairs[1]), (value, line.number))
        if abs(value - earlier) > ROUNDING * max(1.0, abs(value)):
            raise InputError(
                f"line {line.number}: this integral is {value:.9g}, but line {earlier_line} gave it as {earlier:.9g}: "
                "the orbitals must be real and restricted, and the order that of chemists, (pq|rs)"
            )
    if not any(len(orbitals) == 2 for orbitals in found):
        raise InputError("it has no one-electron integrals, p q 0 0: is it cut short?")
    if () not in found:
        terms.doubts.append("there is no row 0 0 0 0, so the core energy is taken as 0: is the file cut short?")
    one = np.zeros((norbitals,) * 2)
    two = np.zeros((norbitals,) * 4)
    for key, (value, _) in found.items():
        if len(key) == 2:
            one[key] = one[key[::-1]] = value
        elif key:
            for left, right in itertools.product((key[:2], key[1::-1]), (key[2:], key[:1:-1])):
                two[left + right] = two[right + left] = value
    core, _ = found.get((), (0.0, 0))
    return _Integrals(core, one, two)


def _hopping(p: int, q: int) -> list[Term]:
    """E_pq + E_qp for p < q, and E_pp for p = q."""
    if p == q:
        return [(1.0, 0, 0), (-0.5, 0, 1 << 2 * p), (-0.5, 0, 2 << 2 * p)]
    strings: list[Term] = []
    for spin in (0, 1):
        low = 1 << (2 * p + spin)
        high = 1 << (2 * q + spin)
        ends = low | high
        between = high - 2 * low
        strings += [(0.5, ends, between), (0.5, ends, between | ends)]  # XZ…ZX and YZ…ZY
    return strings


def _jordan_wigner(integrals: _Integrals) -> Iterator[Term]:
    core, one, two = integrals
    one = one - np.einsum("prrq->pq", two) / 2
    pairs = list(itertools.combinations_with_replacement(range(len(one)), 2))
    hoppings = {pair: _hopping(*pair) for pair in pairs}
    yield core, 0, 0
    for pair in pairs:
        if weight := float(one[pair]):
            yield from ((weight * coefficient, x, z) for coefficient, x, z in hoppings[pair])
    for left, right in itertools.combinations_with_replacement(pairs, 2):
        weight = float(two[left + right])
        if not weight:
            continue
        if left == right:
            weight /= 2
        for factors in itertools.product(hoppings[left], hoppings[right]):
            coefficient, x, z = product(*factors)
            if coefficient.real:  # the imaginary parts cancel against the product in the other order
                yield weight * coefficient.real, x, z


def _hartree_fock(header: _Header, integrals: _Integrals) -> list[int]:
    """The electrons in each orbital. The first orbitals are filled, unless the file sorts them by symmetry.

    Molpro and Psi4 do, and then orbitals swap their electrons for as long as that lowers the energy.
    """
    orbitals = np.arange(header.norbitals)
    occupations = (orbitals < header.up).astype(int) + (orbitals < header.down)
    nblocks = len(list(itertools.groupby(header.orbital_irreps)))
    if nblocks < 2 or nblocks != len(set(header.orbital_irreps)):
        return occupations.tolist()
    coulomb = np.einsum("ppqq->pq", integrals.two)
    exchange = np.einsum("pqqp->pq", integrals.two)

    def energy(filled: Array) -> float:
        like_spins = sum(spin @ exchange @ spin for spin in (filled > 0, filled > 1))
        return filled @ integrals.one.diagonal() + (filled @ coulomb @ filled - like_spins) / 2

    def swaps(filled: Array) -> Iterator[Array]:
        for p, q in itertools.combinations(orbitals, 2):
            swapped = filled.copy()
            swapped[[p, q]] = filled[[q, p]]
            yield swapped

    while energy(best := min(swaps(occupations), key=energy)) < energy(occupations) - ROUNDING:
        occupations = best
    return occupations.tolist()


def _check_irrep(header: _Header, occupations: list[int], terms: Terms) -> None:
    """Less 1, Molpro's numbers of irreps multiply by XOR. ISYM=1 says nothing, as PySCF writes it for any state."""
    if header.state_irrep <= 1:
        return
    open_shells = [irrep - 1 for irrep, count in zip(header.orbital_irreps, occupations) if count == 1]
    if functools.reduce(operator.xor, open_shells, 0) != header.state_irrep - 1:
        terms.doubts.append(
            f"ISYM is {header.state_irrep}, which is not the symmetry of the Hartree-Fock state found: "
            "to reach that state, give initial a bit string of its symmetry"
        )
