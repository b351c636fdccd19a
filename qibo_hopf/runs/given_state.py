"""A state as a runcard gives it: a bit string, a list of numbers, or a file of them."""

import contextlib
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..chart import HopfChart
from ..chart.amplitudes import as_numbers, count_qubits, is_real, normalized
from ..files.amplitudes import read_amplitudes
from ..files.disk import naming
from ..files.text import number
from ..sectors.start import as_bits, as_vector
from .inputs import Inputs


class GivenState:
    """Whether n zeros and ones are bits or amplitudes depends on the qubits, which may be known only later."""

    def __init__(self, spec: Any, inputs: Inputs) -> None:
        self._spec, self._inputs = spec, inputs
        self.notes: list[str] = []
        self._numbers: Array = np.empty(0)
        if isinstance(spec, list):
            self._numbers = as_numbers([number(each) for each in spec], "the amplitudes")
        if isinstance(spec, dict):
            content = inputs.read(spec["file"])
            with self._naming():
                self._numbers = as_numbers(read_amplitudes(content), "the amplitudes")
        self.is_complex = bool(self._numbers.size) and not is_real(self._numbers)

    def _naming(self) -> contextlib.AbstractContextManager[None]:
        is_file = isinstance(self._spec, dict)
        return naming(self._inputs.paths[self._spec["file"]]) if is_file else contextlib.nullcontext()

    def implied_qubits(self) -> int:
        if isinstance(self._spec, str):
            return len(self._spec)
        size = self._numbers.size
        if size.bit_count() > 1 and as_bits(self._numbers, size):
            return size
        with self._naming():
            return count_qubits(self._numbers)

    def amplitudes(self, *, normalize: bool) -> Array:
        if isinstance(self._spec, str):
            return as_vector(int(self._spec, 2), HopfChart(len(self._spec)))
        with self._naming():
            state = normalized(self._numbers, any_norm=normalize)
        if isinstance(self._spec, dict):
            kind = "complex" if self.is_complex else "real"
            self.notes.append(f"{self._spec['file']}: {state.size:,} {kind} amplitudes, with qubit 0 the highest bit")
        return state

    def on(self, nqubits: int, *, normalize: bool) -> str | Array:
        """A bit string, or unit amplitudes."""
        if isinstance(self._spec, str):
            return self._spec
        return as_bits(self._numbers, nqubits) or self.amplitudes(normalize=normalize)
