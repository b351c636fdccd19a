"""Hamiltonian text as other tools write it, recognised by its content."""

import itertools
import re

from ...base.errors import InputError
from ...files.text import Line, content_lines, number, read_json
from . import fcidump
from .expression import PYTKET, read_expression
from .rows import read_json_terms, read_table
from .terms import Terms

__all__ = ["Terms", "read_terms"]

_JSON = re.compile(r"""\{|\[\s*(?:[\[{"]|\(?'|\("|\]$|$)""")
_FOREIGN = {
    r"SparsePauliOp\(": "Qiskit rounds this printout: save str(op.to_list()), and set order: qiskit",
    r"FermionOperator|[^\[]*\[[0-9]+\^": "this is a fermion operator: map it to qubits, as jordan_wigner does",
}
_FILE_NAME = re.compile(r"[\w./\\:~-]+\.(?:txt|csv|json|data?|np[yz])")
_HEADER = re.compile(r"QubitOperator\s*:|[^\W\d]\w*\s*=(?!\s*[0-9]+$)", re.IGNORECASE)
_OPERATOR = re.compile(
    r"(?<![^\W\d])[XYZI]_?[0-9]++(?:[XYZI]_?[0-9]|(?![^\W\d]))|\b(?:Pauli)?[XYZI]\(|\[\]", re.IGNORECASE
)


def read_terms(text: str, order: str) -> Terms:
    terms = Terms(order)
    lines = content_lines(text)
    for line, (pattern, message) in itertools.product(lines[:2], _FOREIGN.items()):
        if re.match(pattern, line.text[:300]):
            raise InputError(f"line {line.number}: {message}")
    if len(lines) == 1 and _FILE_NAME.fullmatch(lines[0].text[:300]):
        raise InputError(f"line {lines[0].number}: this is a file's name: use PauliSum.read, or file: in a runcard")
    start = next((index for index, line in enumerate(lines[:20]) if fcidump.START.match(line.text)), None)
    if start is not None and all(_is_title(line.text) for line in lines[:start]):
        terms.notes += [f"line {line.number} was taken for a title" for line in lines[:start]]
        fcidump.read_fcidump(lines[start:], terms)
    elif lines and PYTKET.match(" ".join(line.text[:20] for line in lines[:2])):
        read_expression(lines, terms)
    elif lines and _JSON.match(lines[0].text):
        read_json_terms(read_json(text), terms)
    else:
        _read_table_or_sum(lines, terms)
    if terms.order != "qibo" and not terms.dense_width:
        terms.note(f"order: {terms.order} had no effect, as every factor names its qubit")
    return terms


def _read_table_or_sum(lines: list[Line], terms: Terms) -> None:
    first = next((index for index, line in enumerate(lines) if not _is_title(line.text)), None)
    if first is None:
        raise InputError("it holds no Pauli terms, such as 0.5 Z0 Z1")
    titles, body = lines[:first], lines[first:]
    terms.notes += [f"line {line.number} was taken for a title" for line in titles]
    if header := _HEADER.match(body[0].text):
        body[0] = body[0]._replace(text=body[0].text[header.end() :])
    if not read_table(titles, [line for line in body if line.text], terms):
        read_expression(body, terms)


def _is_title(text: str) -> bool:
    """Whether a leading line is prose. One that could be a mistyped term is not, so that it gets an error."""
    words = [word for word in re.split(r"""[\s,;|"'*+:=]+""", text) if word]
    if not words or not words[0][0].isalpha() or _OPERATOR.search(text):
        return False
    if _HEADER.match(text) and any(not word.upper().strip("IXYZ") for word in words[1:]):
        return False
    pauli_letters = sum(letter in "IXYZ" for letter in words[0].upper())
    if pauli_letters == len(words[0]):
        return len(words) > 2 and number(words[1]) is None and words[1].isalpha()
    return not (2 * pauli_letters >= len(words[0]) and len(words) > 1 and number(words[1]) is not None)
