"""Rows and cells of delimited text, with the decimal mark worked out from the whole table."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

from ..base.errors import InputError, shown
from .text import Line, number

_DECIMAL_COMMA = re.compile(r"[0-9],[0-9]")
_MAY_GROUP_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_WORD = re.compile(r"""\([^()]*\)(?!\S)|"[^"]*"|\S+""")


class Row(NamedTuple):
    number: int
    cells: list[str]


def delimiter_of(lines: Sequence[Line]) -> str | None:
    """The mark that parts the cells, or `None` for spaces. Semicolons and tabs leave commas to numbers."""
    for mark in ";\t|":
        if any(mark in line.text for line in lines):
            return mark
    return "," if any("," in line.text for line in lines) else None


def split(lines: Sequence[Line], delimiter: str | None) -> list[Row]:
    """The non-empty cells of each line, without their quotes."""
    rows = []
    for line in lines:
        if delimiter is None or delimiter not in line.text:
            cells = _WORD.findall(line.text)
        else:
            try:
                cells = next(csv.reader([line.text], delimiter=delimiter, skipinitialspace=True))
            except csv.Error as error:
                raise InputError(f"line {line.number}: {error}") from None
        rows.append(Row(line.number, [bare for cell in cells if (bare := cell.strip(" \t\"'"))]))
    return rows


def with_decimal_points(rows: list[Row], delimiter: str | None) -> list[Row]:
    """The rows with decimal commas made points. `1,234` is refused where it might mean a thousand."""
    cells = [(row.number, cell) for row in rows for cell in row.cells]
    commas = [(n, c) for n, c in cells if _DECIMAL_COMMA.search(c) and number(c.replace(",", ".")) is not None]
    if not commas:
        return rows
    points = [(n, c) for n, c in cells if "." in c and number(c) is not None]
    doubtful = [(n, c) for n, c in commas + points if _MAY_GROUP_THOUSANDS.fullmatch(c)]
    if doubtful and (points or (delimiter != ";" and len(doubtful) == len(commas))):
        line, cell = doubtful[0]
        raise InputError(
            f"line {line}: {shown(cell)} may have a decimal mark or a thousands mark: "
            "write every number with a decimal point and no other mark"
        )
    spelled = {cell: cell.replace(",", ".") for _, cell in commas}
    return [Row(row.number, [spelled.get(cell, cell) for cell in row.cells]) for row in rows]


def counts_rows(rows: Sequence[Row]) -> bool:
    """Whether the first column just numbers the rows, from 0 or from 1."""
    column = [row.cells[0] if row.cells else "" for row in rows]
    return len(rows) > 1 and any(all(c == str(i + base) for i, c in enumerate(column)) for base in (0, 1))
