"""Amplitude files: .npy, .npz, a JSON list, or text with a column or a row of numbers."""

import contextlib
import re

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError, shown
from . import table
from .arrays import is_array_file, only_array, read_arrays
from .text import Line, content_lines, decode, finite, json_number, number, read_json

_TITLE = re.compile(r"""[,;\t "']*(?!(?:nan|inf|infinity)\b)[^\W\d_]""", re.IGNORECASE)
_POLAR = re.compile(r"\b(?:mag|abs|mod|amp|prob|r\b)\w*\W+(?:phase|angle|arg|phi)", re.IGNORECASE)
_IMAGINARY_FIRST = re.compile(r"\bim(?:ag\w*)?\b.*\bre(?:al\w*)?\b", re.IGNORECASE)


def read_amplitudes(data: bytes) -> Array:
    """The numbers in a file, as a vector. Whether they make a state is for the chart to say."""
    if is_array_file(data):
        array = only_array(read_arrays(data))
        return array.ravel() if array.ndim == 2 and 1 in array.shape else array
    text = decode(data)
    lines = content_lines(text)
    if lines and lines[0].text.startswith("[") and lines[-1].text.endswith("]"):
        inside = " ".join(line.text for line in lines)[1:-1]
        if "," in inside and re.search(r'[\["{]', inside):
            return np.array([json_number(item, f"entry {i + 1}") for i, item in enumerate(read_json(text))])
        return _columns([table.Row(lines[0].number, [cell]) for cell in _list_cells(inside)])
    first = next((index for index, line in enumerate(lines) if not _TITLE.match(line.text)), None)
    if first is None:
        raise InputError("it holds no amplitudes")
    amplitudes, header = _only_reading(lines[:first], lines[first:]), lines[first - 1].text[:200] if first else ""
    if any(re.search("[0-9.][ij]", line.text) for line in lines[first:]) or not np.iscomplexobj(amplitudes):
        return amplitudes  # there are no two columns for a header to speak of
    if _POLAR.search(header):
        raise InputError(f"line {lines[first - 1].number}: give real and imaginary parts, not {shown(header)}")
    return 1j * amplitudes.conj() if _IMAGINARY_FIRST.search(header) else amplitudes


def _list_cells(inside: str) -> list[str]:
    """The entries of a list as Python, JSON or numpy writes it. Numpy pads inside complex numbers."""
    if "," in inside:
        return [cell.strip() for cell in inside.split(",") if cell.strip()]
    joined = re.sub(r"(?<=[0-9.]) +(?=[+-][^ ]*j)", "", inside).split()
    return joined if all(re.search(r"[0-9.][+-].*j$", cell) for cell in joined) else inside.split()


def _only_reading(titles: list[Line], lines: list[Line]) -> Array:
    """Commas may part cells or mark decimals, and a first column may be an index: the norm decides."""
    delimiter = table.delimiter_of(lines)
    readings, failure = [], None
    for mark in (",", None) if delimiter == "," else (delimiter,):
        try:
            rows = table.with_decimal_points(table.split(lines, mark), mark)
            table.refuse_lookalikes(titles, rows, mark)
            readings += _readings(rows)
        except InputError as error:
            failure = failure or error
    if failure and not readings:
        raise failure
    with np.errstate(over="ignore"):
        readings = [reading for reading in readings if abs(np.linalg.norm(reading) - 1) < 0.01] or readings
    if any(not np.array_equal(reading, readings[0]) for reading in readings):
        raise InputError(
            f"line {lines[0].number}: {shown(lines[0].text)} can be read in more than one way: "
            "write one amplitude a line, such as 0.6 or 0.6+0.8j"
        )
    return readings[0]


def _readings(rows: list[table.Row]) -> list[Array]:
    if len(rows) == 1:
        return [_columns([table.Row(rows[0].number, [cell]) for cell in rows[0].cells])]
    labels = [row.cells[0].strip("|>⟩") if row.cells else "" for row in rows]
    nbits = len(rows).bit_length() - 1
    is_bits = len(set(labels)) == 1 << nbits and all(len(b) == nbits and not b.strip("01") for b in labels)
    if not (is_bits or table.counts_rows(rows)) or any(len(row.cells) < 2 for row in rows):
        return [_columns(rows)]
    values = _columns([table.Row(row.number, row.cells[1:]) for row in rows])
    readings = [values[np.argsort(labels)] if is_bits else values]
    if len(rows) == 2:
        with contextlib.suppress(InputError):
            readings.append(_columns(rows))
    return readings


def _columns(rows: list[table.Row]) -> Array:
    """One column of numbers, or two of real and imaginary parts."""
    values = []
    for row in rows:
        where = f"line {row.number}"
        whole = number(" ".join(row.cells)) if row.cells and row.cells[-1][-1] in "ijIJ" else None
        parts = [number(cell) for cell in row.cells] if whole is None else [whole]
        if bad := [cell for cell, part in zip(row.cells, parts) if part is None]:
            raise InputError(f"{where}: {shown(bad[0])} is not a number")
        values.append([finite(part, where) for part in parts if part is not None])
        if len(parts) != len(values[0]) or len(parts) not in (1, 2):
            raise InputError(
                f"{where} has {len(parts)} numbers: give every line one amplitude, "
                "or every line a real and an imaginary part"
            )
    if not values:
        raise InputError("it holds no amplitudes")
    columns = np.array(values).T
    if len(columns) == 2:
        return columns[0] + 1j * columns[1]
    return columns[0] if columns.imag.any() else columns[0].real
