"""Circuits in a chip's native gates: routed, with each run of one-qubit gates merged into two pulses."""

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence

from ...base.arrays import Array
from ...base.gates import Gate, Gates, cz, on_qubits
from .chip import Chip
from .lowering import lower
from .routing import route, skeleton_of

_H = Gate("H", 0).matrix()
_S = Gate("S", 0).matrix()
_NEGLIGIBLE = 1e-12


def pulses(matrix: Array, qubit: int) -> list[Gate]:
    """A one-qubit unitary, up to a phase, as at most two GPI2 pulses and a virtual RZ.

    RZ(φ)·RY(θ)·RZ(λ) = RZ(φ + θ + λ)·GPI2(π − θ − λ)·GPI2(−λ).
    """
    (a, b), (c, d) = matrix.tolist()
    root = cmath.sqrt(a * d - b * c)
    first, second = cmath.phase(a / root), cmath.phase(c / root)
    theta = 2 * math.atan2(abs(c), abs(a))
    lam = -first - second
    total = -2 * first
    if theta < _NEGLIGIBLE:
        phases = []
    elif abs(theta - math.pi / 2) < _NEGLIGIBLE:
        phases = [math.pi / 2 - lam]
    else:
        phases = [-lam, math.pi - theta - lam]
        total = total + theta
    total = math.remainder(total, math.tau)
    virtual = [Gate("RZ", qubit, (total,))] if abs(total) > _NEGLIGIBLE else []
    return [*(Gate("GPI2", qubit, (phase % math.tau,)) for phase in phases), *virtual]


class _Emitter:
    """Turns one-qubit gates, CNOTs and CZs on coupled places into native gates."""

    def __init__(self, chip: Chip, waiting: dict[int, Array]) -> None:
        self._chip = chip
        self.waiting = dict(waiting)
        self.gates: list[Gate] = []

    def rotate(self, place: int, matrix: Array) -> None:
        self.waiting[place] = matrix.dot(self.waiting[place]) if place in self.waiting else matrix

    def flush(self, places: Iterable[int]) -> None:
        for place in [place for place in places if place in self.waiting]:
            self.gates += pulses(self.waiting.pop(place), place)

    def _native(self, name: str, first: int, second: int) -> None:
        self.flush((first, second))
        self.gates.append(Gate(name, second, (), (first,)))

    def cz(self, a: int, b: int) -> None:
        first, second = (a, b) if (a, b) in self._chip.couplings else (b, a)
        name = self._chip.couplings[first, second]
        if name == "Z":
            self._native(name, first, second)
            return
        self.rotate(second, _H)
        if name == "X":
            self._native(name, first, second)
        else:  # a CNOT from two iSWAPs (Schuch and Siewert, Phys. Rev. A 67, 032301)
            rx = Gate("GPI2", 0, (0.0,)).matrix()
            self.rotate(first, _S.conj())
            self.rotate(second, _S @ rx)
            self._native(name, first, second)
            self.rotate(first, rx)
            self._native(name, first, second)
            self.rotate(second, _S)
        self.rotate(second, _H)

    def emit(self, gate: Gate) -> None:
        for part in _by_cz(gate):
            if part.controls:
                self.cz(*part.qubits)
            else:
                self.rotate(part.target, part.matrix())


def _by_cz(gate: Gate) -> Gates:
    """A CNOT as a CZ between two Hadamards, and any other gate as it is."""
    if gate.name != "X" or not gate.controls:
        return (gate,)
    return Gate("H", gate.target), cz(*gate.qubits), Gate("H", gate.target)


class Compiled:
    """A circuit on a chip: a native `body`, which several endings of one-qubit gates can share."""

    def __init__(self, gates: Iterable[Gate], width: int, chip: Chip, places: Sequence[int] | None = None) -> None:
        """`places` fixes the layout of a circuit that has no two-qubit gate."""
        # A CNOT's last Hadamard then waits with its logical qubit, and merges with that qubit's next rotation.
        lowered = [part for gate in lower(gates) for part in _by_cz(gate)]
        found = route(skeleton_of(lowered), width, tuple(places or chip.usable), chip.edges)
        emitter = _Emitter(chip, {})
        for gate in found.followed(lowered):
            emitter.emit(gate)
        self._chip = chip
        self.measured = found.final
        self.body: Gates = tuple(emitter.gates)
        self._waiting = {place: emitter.waiting[place] for place in self.measured if place in emitter.waiting}

    def ending(self, gates: Iterable[Gate] = ()) -> Gates:
        """The natives after `body`, with more one-qubit gates on the logical qubits merged in."""
        emitter = _Emitter(self._chip, self._waiting)
        for gate in on_qubits(gates, self.measured):
            emitter.emit(gate)
        emitter.flush(self.measured)
        return tuple(emitter.gates)


def folded(gates: Iterable[Gate], scale: int) -> Iterator[Gate]:
    """Each pulse G as G·(G†·G)^k with 2k + 1 = scale: the same unitary with `scale` times the noise."""
    for gate in gates:
        yield gate
        if scale > 1 and gate.name != "RZ":
            flip = Gate("RZ", gate.target, (math.pi,))
            undo = (flip, gate, flip) if gate.name == "iSWAP" else (gate.inverse(),)
            yield from (*undo, gate) * (scale // 2)
