"""Sums and products of Pauli factors, as OpenFermion, HamLib, PennyLane, Qibo and people write them.

sum     = [signs] product {signs product}     a new line that starts with a number also adds
product = atom {["*" | "@"] atom | "/" number | "**" integer}
atom    = number | factor | dense label | "(" sum ")" | "[" [product] "]"
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...base.errors import InputError, shown
from ...base.limits import MAX_EXPANDED_TERMS, MAX_NESTING
from ...files.text import REAL, Line, number
from .terms import ONE, Term, Terms, product

_TOKEN = re.compile(
    rf"""\s*(?:
      (?P<number>\([+-]?{REAL}(?:[+-]{REAL}j)?\) | {REAL}(?:(?-i:[jJi])(?![\w(]))?)
    | (?P<call>(?:Pauli)?[XYZ]|Identity|I)\((?:wires=)?(?P<wires>[\[\]0-9,'" ]*)\)
    | (?P<factor>[XYZI])_?\{{?(?P<index>[0-9]+)(?![0-9.])\}}?
    | (?P<dense>[XYZI]+)(?!\w)
    | (?P<mark>\*\*|[-+*@/^()\[\]])
    | (?P<other>\w+|\S)
    )""",
    re.VERBOSE | re.IGNORECASE,
)


class _Token(NamedTuple):
    kind: str
    """"number", "pauli", "end", or the mark itself."""
    text: str
    line: int
    starts_line: bool
    term: Term = ONE


def _tokens(lines: Sequence[Line], terms: Terms) -> Iterator[_Token]:
    for line in lines:
        where = f"line {line.number}"
        for match in _TOKEN.finditer(line.text.strip()):
            text, kind, term = match[0].strip(), "pauli", ONE
            if match["number"]:
                kind, term = "number", (number(text) or 0.0, 0, 0)
            elif match["factor"]:
                term = terms.factor(match["factor"], match["index"], where)
            elif match["call"]:
                letter = "I" if match["call"][0] in "iI" else match["call"][-1]
                wires = re.findall("[0-9]+", match["wires"])
                if letter != "I" and len(wires) != 1:
                    raise InputError(f"{where}: {shown(text)} must name one qubit")
                for wire in wires:
                    term = terms.factor(letter, wire, where)
            elif match["dense"]:
                term = terms.dense(text, where)
            elif match["mark"]:
                kind = text
            else:
                mend = "write decimals with a point" if text == "," else "a term looks like 0.5 X0 Z1"
                raise InputError(f"{where}: cannot read {shown(text)} in {shown(line.text)}: {mend}")
            yield _Token(kind, text, line.number, match.start() == 0, term)
    yield _Token("end", "the end", lines[-1].number, False)


class _Parser:
    def __init__(self, lines: Sequence[Line], terms: Terms) -> None:
        self._tokens = _tokens(lines, terms)
        self.token = next(self._tokens)
        self._depth = 0
        self._expanded = 0

    def _take(self) -> _Token:
        taken, self.token = self.token, next(self._tokens, self.token)
        return taken

    def _error(self, message: str) -> InputError:
        return InputError(f"line {self.token.line}: {message}")

    def products(self, closing: str) -> Iterator[tuple[list[Term], int]]:
        """Each product of a sum, expanded, with its line."""
        while True:
            line = self.token.line
            yield self._product(), line
            if self.token.kind == closing:
                return
            if self.token.kind in ("end", ")", "]"):
                raise self._error("the brackets do not match")
            if self.token.kind not in ("+", "-") and not self.token.starts_line:
                raise self._error(f"a + or - is missing before {shown(self.token.text)}")

    def _product(self) -> list[Term]:
        expansion, paulis = self._power(), 0
        while self.token.kind not in ("+", "-", "number", "end", ")", "]"):
            if self.token.kind == "/":
                self._take()
                if self.token.kind != "number" or not self.token.term[0]:
                    raise self._error("only a number other than zero can divide")
                factor = [(1 / self._take().term[0], 0, 0)]
            else:
                if self.token.kind in ("*", "@"):
                    self._take()
                elif self.token.starts_line:
                    raise self._error(
                        f"{shown(self.token.text)} may start a new term or go on with the last: put + or * before it"
                    )
                paulis += 1 if self.token.text == "I" else 0
                factor = self._power()
                if paulis and any(x | z for _, x, z in factor + expansion):
                    raise self._error("a bare I in a product may be the identity or √−1: write I0 or 1j")
            expansion = self._multiply(expansion, factor)
        return expansion

    def _multiply(self, left: list[Term], right: list[Term]) -> list[Term]:
        self._expanded += len(left) * len(right) - 1
        if self._expanded > MAX_EXPANDED_TERMS:
            raise self._error(f"the brackets expand to more than {MAX_EXPANDED_TERMS:,} terms")
        return [product(a, b) for a in left for b in right]

    def _power(self) -> list[Term]:
        sign = 1.0
        while self.token.kind in ("+", "-"):
            sign *= -1.0 if self._take().kind == "-" else 1.0
        base = expansion = self._atom()
        if self.token.kind in ("**", "^"):
            self._take()
            if not re.fullmatch("[1-9][0-9]?", self.token.text):
                raise self._error("a power must be a whole number from 1 to 99")
            for _ in range(int(self._take().text) - 1):
                expansion = self._multiply(expansion, base)
        return expansion if sign > 0 else [(-coefficient, x, z) for coefficient, x, z in expansion]

    def _atom(self) -> list[Term]:
        if self.token.kind in ("number", "pauli"):
            return [self._take().term]
        if self.token.kind == "end":
            raise self._error("the text ends in the middle of the sum: is it cut short?")
        if self.token.kind not in ("(", "["):
            raise self._error(f"a number or a Pauli factor should stand before {shown(self.token.text)}")
        closing = ")" if self._take().kind == "(" else "]"
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise self._error(f"the brackets are nested more than {MAX_NESTING} deep")
        empty = closing == "]" == self.token.kind
        inside = [ONE] if empty else [term for terms, _ in self.products(closing) for term in terms]
        self._depth -= 1
        self._take()
        return inside


def read_expression(lines: Sequence[Line], terms: Terms) -> None:
    for expansion, line in _Parser(lines, terms).products("end"):
        for term in expansion:
            terms.add(term, f"line {line}")
