"""A platform's own errors, from its calibration, on the timeline that qibolab gives its gates.

Each gate starts as soon as its qubits are free, and all are read together at the end. A qubit relaxes with its T1
and T2 until then, busy or idle, and each gate is followed by its depolarizing error. Decay during the readout is part
of the readout error. The maps are fused as in `noise.py`.
"""

import functools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError, real, shown
from ...base.gates import Gate, Gates
from ...circuits.compilation.chip import Chip
from ...circuits.compilation.specs import QubitSpecs, Specs
from ..target import Program
from .rates import MIXED, TIMES, Block, Noise, evolved, kron, marginal, on_each_bit, register_of, two_qubit_channel

_IDENTITY = np.eye(4, dtype=complex)
_MEANINGS = {"readout": "readout error", "one_qubit": "pulse error", "two_qubit": "gate error", "t1": "T1", "t2": "T2"}
_SHORTEST_TIME = 100.0
"""In ns. A coherence time below it was surely meant in other units."""


def is_calibrated(noise: Any) -> bool:
    """Whether `noise` asks for the platform's own errors."""
    asked = noise.get("calibration", False) if isinstance(noise, Mapping) else False
    if not isinstance(asked, bool | np.bool_):
        raise InputError(f"noise.calibration must be true or false, not {shown(asked)}", "noise")
    return bool(asked)


def _given(noise: Mapping[str, Any]) -> dict[str, float]:
    """The figures that fill the file's gaps."""
    Noise.of({name: rate for name, rate in noise.items() if name not in TIMES})
    for name in noise.keys() & TIMES:
        if real(f"noise.{name}", noise[name]) < _SHORTEST_TIME:
            raise InputError(f"noise.{name} is in ns, so {noise[name]} is too short: 20 µs is 20000", "noise")
    return {name: float(noise[name]) for name in noise.keys() & _MEANINGS.keys()}


def _completed(chip: Chip, specs: Specs, given: Mapping[str, float]) -> Specs:
    """With every figure of the qubits and pairs in use. One that is neither measured nor given is asked for."""
    gaps: dict[str, list[str]] = {}

    def figure(name: str, measured: float | None, *places: int) -> float | None:
        if measured is None and name not in given:
            gaps.setdefault(name, []).append(chip.label(places))
        return given.get(name) if measured is None else measured

    qubits = {
        place: QubitSpecs(*(figure(name, measured, place) for name, measured in specs.qubits[place]._asdict().items()))
        for place in chip.usable
    }
    two_qubit = {pair: figure("two_qubit", specs.two_qubit[pair], *pair) for pair in chip.edges}
    if gaps:
        lacking = "; ".join(f"no {_MEANINGS[name]} for {', '.join(labels)}" for name, labels in gaps.items())
        wanted = " and ".join(f"noise.{name}" + (" (in ns)" if name in TIMES else "") for name in gaps)
        message = f"the calibration of {chip.name} has {lacking}: give {wanted}, or leave those out with qubits"
        raise InputError(message, "noise")
    return specs._replace(qubits=qubits, two_qubit=two_qubit)


@functools.lru_cache(maxsize=4096)
def _relaxation(time: float, t1: float, t2: float) -> Array:
    """Towards |0⟩. No qubit has T2 above 2·T1, whatever two separate fits say."""
    population = math.exp(-time / t1)
    coherence = math.exp(-time / min(t2, 2 * t1))
    channel = np.diag([1, coherence, coherence, population]).astype(complex)
    channel[0, 3] = 1 - population
    return channel


def _by_moment(gates: Gates) -> list[Gate]:
    """In the order in which qibolab takes them, which decides who waits for whom when a gate parks a third qubit."""
    depths: dict[int, int] = {}
    moments = []
    for gate in gates:
        qubits = gate.qubits
        moments.append(1 + max(depths.get(place, 0) for place in qubits))
        depths.update(dict.fromkeys(qubits, moments[-1]))
    return [gates[index] for index in sorted(range(len(gates)), key=moments.__getitem__)]


@functools.lru_cache(maxsize=4096)
def _ideal(gate: Gate) -> Array:
    unitary = gate.matrix()
    return kron(unitary, unitary.conj())


@functools.lru_cache(maxsize=4096)
def _depolarizing(rate: float) -> Array:
    return (1 - rate) * _IDENTITY + rate * MIXED


class _Timeline:
    """A circuit so far: when each qubit is free, and its map since its last two-qubit gate."""

    def __init__(self, specs: Specs) -> None:
        self._specs = specs
        self._clocks: dict[int, float] = {}
        self._waiting: dict[int, Array] = {}

    def _then(self, place: int, channel: Array) -> None:
        self._waiting[place] = channel @ self._waiting.get(place, _IDENTITY)

    def _wait(self, place: int, until: float) -> None:
        if place in self._waiting:  # otherwise it is still in |0⟩
            figures = self._specs.qubits[place]
            self._then(place, _relaxation(until - self._clocks.get(place, 0.0), figures.t1, figures.t2))
        self._clocks[place] = until

    def _free_at(self, places: Iterable[int]) -> float:
        return max(self._clocks.get(place, 0.0) for place in places)

    def _one_qubit(self, gate: Gate) -> None:
        place = gate.target
        self._then(place, _ideal(gate))
        if gate.name != "RZ":
            self._then(place, _depolarizing(self._specs.qubits[place].one_qubit))
            self._wait(place, self._free_at([place]) + self._specs.slots[place,].duration)

    def _two_qubit(self, gate: Gate) -> Block:
        first, second = gate.qubits
        slot = self._specs.slots[first, second]
        held = (first, second, *slot.bystanders)
        start = self._free_at(held)
        for place in held:
            self._wait(place, start)
        before = kron(self._waiting.get(first, _IDENTITY), self._waiting.get(second, _IDENTITY))
        self._waiting[first] = self._waiting[second] = _IDENTITY
        for place in held:
            self._wait(place, start + slot.duration)
        return two_qubit_channel(gate.name, self._specs.two_qubit[first, second]) @ before, gate.qubits

    def play(self, gates: Gates) -> list[Block]:
        """The maps up to the last two-qubit gate of each qubit."""
        blocks: list[Block] = []
        for gate in _by_moment(gates):
            if not gate.controls:
                self._one_qubit(gate)
                continue
            channel, places = self._two_qubit(gate)
            if blocks and blocks[-1][1] == places:
                channel = channel @ blocks.pop()[0]
            blocks.append((channel, places))
        return blocks

    def until_readout(self, places: tuple[int, ...]) -> list[Block]:
        """The map that is left for each measured place."""
        start = self._free_at(places)
        for place in places:
            self._wait(place, start)
        return [(self._waiting.get(place, _IDENTITY), (place,)) for place in places]


class ChipNoise:
    """`specs` holds the figures that are rehearsed: the measured ones, and the given ones where there are none."""

    def __init__(self, noise: Mapping[str, Any], chip: Chip | None) -> None:
        given = _given(noise)
        if chip is None or chip.specs is None:
            raise InputError("noise.calibration reads a platform's calibration.json: also give a platform", "noise")
        if not chip.specs.has_file:
            raise InputError(
                f"no calibration.json was found for {chip.name}: put it in the platform's folder under "
                "$QIBOLAB_PLATFORMS, or remove noise.calibration",
                "noise",
            )
        self.specs = _completed(chip, chip.specs, given)

    def _misread(self, distribution: Array, places: tuple[int, ...]) -> Array:
        flips: list[Any] = [self.specs.qubits[place].readout for place in places]
        return on_each_bit([np.array([[1 - flip, flip], [flip, 1 - flip]]) for flip in flips], distribution)

    def rehearse(self, programs: Iterable[Program], engine: Any) -> Iterator[tuple[Program, Array]]:
        """Each program with the distribution of its measured bits."""
        for program in programs:
            timeline = _Timeline(self.specs)
            blocks = timeline.play(program.body + program.ending)
            ending = timeline.until_readout(program.places)
            if blocks:
                register = register_of(program.places, program.body)
                state = evolved(engine, blocks + ending, register)
                distribution = marginal(state, len(register), len(program.places))
            else:  # a readout calibration may span more qubits than a density matrix could
                distribution = functools.reduce(np.kron, [np.abs(channel[::3, 0]) for channel, _ in ending])
            yield program, self._misread(distribution, program.places)
