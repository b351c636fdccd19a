"""Hamiltonians given as pairs of a label and a coefficient: tables and JSON."""

import re
from collections.abc import Sequence
from typing import Any

from ...base.errors import InputError, shown
from ...files import table
from ...files.text import Line, Pairs, json_number, number
from .terms import Term, Terms, product

_DENSE = re.compile("[IXYZ]+", re.IGNORECASE)
_FACTOR = re.compile(r"([IXYZ])_?([0-9]+)[ *]*", re.IGNORECASE)


def _bare(label: str) -> str:
    return label.removesuffix(":").strip("[] ")


def _is_label(cell: str) -> bool:
    bare = _bare(cell)
    return bool(_DENSE.fullmatch(bare.replace(" ", ""))) or not _FACTOR.sub("", bare)


def _term(coefficient: complex, label: str, terms: Terms, where: str) -> Term:
    if not _is_label(label):
        raise InputError(f"{where}: {shown(label)} is not a Pauli label, such as XIZ or X0 Z2")
    term: Term = (coefficient, 0, 0)
    if _DENSE.fullmatch(letters := _bare(label).replace(" ", "")):
        return product(term, terms.dense(letters, where))
    for letter, index in _FACTOR.findall(label):
        term = product(term, terms.factor(letter, index, where))
    return term


def _pair(cells: list[str]) -> tuple[str, list[complex]] | None:
    """The label at one end of a row and the numbers at the other, if that is all that it holds."""
    numbers = [number(cell) for cell in cells]
    count = numbers.count(None)
    if 0 < count < len(cells):
        for words, values in ((cells[:count], numbers[count:]), (cells[-count:], numbers[:-count])):
            if None not in values and all(word == ":" or _is_label(word) for word in words):
                return " ".join(words), [value for value in values if value is not None]
    return None


def read_table(titles: Sequence[Line], lines: Sequence[Line], terms: Terms) -> bool:
    """Add the rows of a table with a label and a coefficient, or its two parts. False for an expression."""
    if not lines or any(line.text.endswith("+") or "(" in line.text.lstrip("(")[:2] for line in lines):
        return False
    delimiter = table.delimiter_of(lines)
    for mark in (",", None) if delimiter == "," else (delimiter,):
        rows = table.with_decimal_points(table.split(lines, mark), mark)
        if table.counts_rows(rows) and all(len(row.cells) > 2 and _pair(row.cells[1:]) for row in rows):
            rows = [table.Row(row.number, row.cells[1:]) for row in rows]
        pairs = [_pair(row.cells) for row in rows]
        if None not in pairs:
            break
    else:
        return _refuse_broken_table(lines, delimiter)
    if mark is None and len(rows) == 1 and _FACTOR.match(lines[0].text) and rows[0].cells[-1][0] in "+-":
        return False  # "Z0 Z1 -0.5" is a sum with a constant
    width = len(pairs[0][1]) if pairs[0] else 0
    if mark is None and any(len(parts) != width or width > 2 for _, parts in filter(None, pairs)):
        return False
    table.refuse_lookalikes(titles, rows, mark)
    for row, (label, parts) in zip(rows, filter(None, pairs)):
        where = f"line {row.number}"
        if len(parts) != width or width > 2:
            raise InputError(
                f"{where} has {len(parts)} numbers: give every label one coefficient, with a decimal point"
            )
        terms.add(_term(parts[0] + 1j * sum(parts[1:]), label, terms, where), where)
    return True


def _refuse_broken_table(lines: Sequence[Line], delimiter: str | None) -> bool:
    """Name the bad row of what is plainly a table: the expression reader would blame a good one."""
    rows = table.with_decimal_points(table.split(lines, delimiter), delimiter)
    good = [row for row in rows if _pair(row.cells)]
    if good and (delimiter in (",", ";", "|") or all(number(row.cells[0]) is None for row in good)):
        bad = next(line for line, row in zip(lines, rows) if not _pair(row.cells))
        if not bad.text.startswith(("+", "-")) or delimiter in (",", ";", "|"):
            raise InputError(f"line {bad.number}: {shown(bad.text)} is not a Pauli label and a coefficient")
    return False


def read_json_terms(document: Any, terms: Terms) -> None:
    """Add a map from labels to coefficients, a list of pairs, or either under the key "hamiltonian"."""
    if isinstance(document, Pairs):
        document = next((value for key, value in document if key.lower() == "hamiltonian"), document)
    if not isinstance(document, list) or not document:
        raise InputError("it holds no Pauli terms: give a map from labels to coefficients, or a list of pairs")
    for index, entry in enumerate(document):
        where = f"entry {index + 1}"
        if isinstance(entry, Pairs):
            entry = [value for _, value in entry]
        if not isinstance(entry, list | tuple) or len(entry) != 2:
            raise InputError(f"{where}: {shown(entry)} is not a pair of a label and a coefficient")
        first = entry[0]
        label_first = isinstance(first, Pairs) or (isinstance(first, str) and number(first) is None)
        label, value = entry if label_first else entry[::-1]
        term: Term = (json_number(value, where), 0, 0)
        if isinstance(label, Pairs):  # HamLib's {"0": "X", "2": "Z"}
            for qubit, letter in label:
                term = product(term, terms.factor(str(letter), qubit, where))
        else:
            term = _term(term[0], str(label), terms, where)
        terms.add(term, where)
