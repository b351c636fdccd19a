"""A state as a runcard gives it: a bit string, a list of numbers, or a file of them."""

import contextlib
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.foreign import mirrored
from ...chart import HopfChart
from ...chart.amplitudes import as_numbers, count_qubits, is_real, normalized
from ...files.amplitudes import read_state
from ...files.disk import naming
from ...files.text import number
from ...sectors.start import as_bits, as_vector
from .point import SweepPoint


class GivenState:
    """Whether n zeros and ones are bits or amplitudes depends on the qubits, which may be known only later."""

    def __init__(self, spec: Any, point: SweepPoint) -> None:
        self._spec = spec
        self._inputs = point.inputs
        self.notes: list[str] = []
        self.order = "qibo"
        self._numbers: Array = np.empty(0)
        self._may_be_bits = True
        if isinstance(spec, list):
            self._numbers = as_numbers([number(each) for each in spec], "the amplitudes")
        if isinstance(spec, dict):
            content = self._inputs.read(spec["file"])
            with self._naming():
                stored = read_state(content)
                self._numbers = as_numbers(stored.numbers, "the amplitudes")
            self._may_be_bits = stored.may_be_bits
            self.order = spec.get("order") or stored.order or "qibo"
        self.is_complex = bool(self._numbers.size) and not is_real(self._numbers)

    @property
    def is_order_assumed(self) -> bool:
        """Whether it is a file that could have been given an `order`, and was not."""
        return isinstance(self._spec, dict) and "order" not in self._spec

    def _bits(self, nqubits: int) -> str | None:
        if self.is_complex or not self._may_be_bits:
            return None
        bits = as_bits(self._numbers.real, nqubits)
        return bits[::-1] if bits and self.order == "qiskit" else bits

    def _naming(self) -> contextlib.AbstractContextManager[None]:
        is_file = isinstance(self._spec, dict)
        return naming(self._inputs.paths[self._spec["file"]]) if is_file else contextlib.nullcontext()

    def implied_qubits(self) -> int:
        if isinstance(self._spec, str):
            return len(self._spec)
        size = self._numbers.size
        if size.bit_count() > 1 and self._bits(size):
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
            bit = "highest" if self.order == "qibo" else "lowest"
            self.notes.append(
                f"{self._spec['file']}: {state.size:,} {kind} amplitudes, with qubit 0 the {bit} bit "
                f"(order: {self.order})"
            )
        return mirrored(state) if self.order == "qiskit" else state

    def on(self, nqubits: int, *, normalize: bool) -> str | Array:
        """A bit string, or unit amplitudes."""
        if isinstance(self._spec, str):
            return self._spec
        if bits := self._bits(nqubits):
            self.notes.append(f"the {nqubits} zeros and ones of initial were read as the basis state {bits}")
            return bits
        amplitudes = self.amplitudes(normalize=normalize)
        HopfChart(nqubits, "complex").vector(amplitudes)  # too few must not pass for bits later
        return amplitudes
