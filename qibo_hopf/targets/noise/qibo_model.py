"""A Qibo `NoiseModel` on native circuits.

The rules are matched as `NoiseModel.apply` matches them, and Qibo's own channels give their maps, which are fused
as in `noise.py`. Readout errors are applied to the distribution, because Qibo's break on a joint measurement.
"""

import itertools
import math
import sys
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError, warn
from ...base.gates import Gate, Gates, on_qubits
from ...circuits.compilation.chip import Chip
from ..remote.provider import wires
from ..target import Program
from .rates import Block, evolved, marginal

_PROBED_ANGLES = tuple(step * math.pi / 4 for step in range(-4, 8))
_PROBED_WIRES = 16
_WIDEST_CHANNEL = 3


def is_noise_model(noise: Any) -> bool:
    """Whoever has one has imported Qibo already."""
    return "qibo.noise" in sys.modules and isinstance(noise, sys.modules["qibo.noise"].NoiseModel)


def _qibo_gate(gate: Gate) -> Any:
    from qibo import gates

    name = {"Z": "CZ", "X": "CNOT"}.get(gate.name, gate.name)
    return getattr(gates, name)(*gate.qubits, *gate.params)


def _interleaved(superoperator: Array, width: int) -> Array:
    """From all the row bits and then all the column bits, to the two bits of each wire in turn."""
    order = [wire + half for wire in range(width) for half in (0, width)]
    axes = order + [axis + 2 * width for axis in order]
    return superoperator.reshape((2,) * 4 * width).transpose(axes).reshape(4**width, 4**width)


def _map_of(channels: Sequence[Any], width: int) -> Array:
    """By Qibo's own simulation of them, on each unit matrix."""
    from ..simulation.state_vectors import backend

    columns = []
    for unit in np.eye(4**width, dtype=complex):
        state = unit.reshape(2**width, 2**width)
        for channel in channels:
            state = channel.apply(backend("numpy"), state, width)
        columns.append(np.ravel(state))
    return _interleaved(np.array(columns).T, width)


class _Rule(NamedTuple):
    kind: Any
    """The class of gate that it follows, or `None` for all but measurements."""
    conditions: Sequence[Any]
    error: Any
    qubits: tuple[int, ...] | None

    def __str__(self) -> str:
        where = "" if self.qubits is None else f" of qubits {list(self.qubits)}"
        gate = getattr(self.kind, "__name__", "any gate" if self.kind is None else repr(self.kind))
        return f"{type(self.error).__name__} on {gate}{where}" + (" under a condition" if self.conditions else "")

    @property
    def is_readout(self) -> bool:
        return type(self.error).__name__ == "ReadoutError"

    def touched(self, gate: Any) -> tuple[int, ...]:
        """The qubits of a Qibo gate on which it acts."""
        is_measurement = gate.name == "measure"
        is_of_its_kind = type(gate) is self.kind or (self.kind is None and not is_measurement)
        # Qibo puts any other error after the measurement, where it changes no outcome.
        if not is_of_its_kind or is_measurement != self.is_readout:
            return ()
        qubits = gate.qubits if self.qubits is None else tuple(sorted(set(gate.qubits) & set(self.qubits)))
        if 2 ** len(qubits) < getattr(self.error, "rank", 2):
            return ()
        return qubits if all(condition(gate) for condition in self.conditions) else ()

    def blocks(self, qubits: tuple[int, ...]) -> list[Block]:
        from qibo import Circuit, gates
        from qibo.noise import CustomError, NoiseModel, ThermalRelaxationError

        if isinstance(self.error, ThermalRelaxationError) and len(qubits) > 1:
            # Where T2 ≤ T1, Qibo's channel dephases qubit 0, whichever qubit it is on.
            return [block for qubit in qubits for block in self.blocks((qubit,))]
        if isinstance(self.error, CustomError):
            qubits = tuple(sorted(self.error.channel.qubits))
            if len(qubits) > _WIDEST_CHANNEL:
                raise InputError(f"{self} acts on over {_WIDEST_CHANNEL} qubits: split its channel", "noise")
            channels = [self.error.channel.on_qubits({qubit: index for index, qubit in enumerate(qubits)})]
        else:
            alone = NoiseModel()
            circuit = Circuit(len(qubits), density_matrix=True)
            alone.add(self.error)
            circuit.add(gates.I(*range(len(qubits))))
            channels = alone.apply(circuit).queue[1:]
        return [(_map_of(channels, len(qubits)), qubits)]

    def confusions(self, qubits: tuple[int, ...]) -> list[Block]:
        """A 2 × 2 table serves each qubit. A larger one serves just as many qubits together."""
        table = np.array(self.error.options, dtype=float).T
        if len(table) == 2:
            return [(table, (qubit,)) for qubit in qubits]
        if len(table) != 2 ** len(qubits):
            raise InputError(
                f"{self} has {len(table)} rows, but meets a measurement of {len(qubits)} qubits: "
                "give a 2 × 2 table, which then serves each qubit",
                "noise",
            )
        return [(table, qubits)]

    def check(self) -> None:
        """Qibo finds a bad rate only when it applies the rule."""
        if self.is_readout:
            table = np.array(self.error.options, dtype=float)
            is_square = table.ndim == 2 and len(table) == table.shape[1]
            if not (is_square and (table >= 0).all() and np.allclose(table.sum(axis=1), 1)):
                raise InputError(f"{self} needs a square table whose rows are probabilities that add to 1", "noise")


def _probes(chip: Chip | None, rules: Sequence[_Rule]) -> list[Any]:
    """A sample of every gate that a circuit may hold."""
    from qibo.gates import M

    if chip is None:
        numbers = sorted({*range(_PROBED_WIRES), *(qubit for rule in rules for qubit in rule.qubits or ())})
        pairs = [Gate("Z", second, (), (first,)) for first, second in itertools.combinations(numbers, 2)]
    else:
        numbers = [wires(chip)[place] for place in chip.usable]
        pairs = list(on_qubits((Gate(chip.couplings[a, b], b, (), (a,)) for a, b in chip.edges), wires(chip)))
    singles = [Gate(name, q, (angle,)) for name in ("GPI2", "RZ") for q in numbers for angle in _PROBED_ANGLES]
    measurements = [M(*numbers[:count]) for count in range(1, len(numbers) + 1)] + [M(q) for q in numbers]
    return [*map(_qibo_gate, singles + pairs), *measurements]


class ModelNoise:
    """A rule's qubits are the chip's or, without a chip, the circuit's."""

    def __init__(self, model: Any, chip: Chip | None, mitigation: Collection[str]) -> None:
        from qibo.noise import NoiseModel

        if type(model).apply is not NoiseModel.apply:
            raise InputError(f"{type(model).__name__} has its own apply, but only rules made by add are read", "noise")
        self._chip = chip
        self._blocks: dict[tuple[int, tuple[int, ...]], list[Block]] = {}
        self._has_been_met = False
        rules = [
            _Rule(kind, conditions or (), error, None if qubits is None else tuple(qubits))
            for kind in sorted(model.errors, key=lambda kind: kind is None)  # Qibo's order
            for conditions, error, qubits in model.errors[kind]
        ]
        self._rules = self._live(rules, _probes(chip, rules), mitigation)

    def _live(self, rules: list[_Rule], probes: list[Any], mitigation: Collection[str]) -> list[_Rule]:
        live, ignored = [], []
        for rule in rules:
            if not any(rule.touched(gate) for gate in probes):
                ignored.append(str(rule))
                continue
            rule.check()
            live.append(rule)
        natives = ", ".join(dict.fromkeys(type(gate).__name__ for gate in probes))
        circuits = f"the circuits are compiled to {natives} (which takes a ReadoutError only)"
        if self._chip:
            circuits += f", on qubits {[wires(self._chip)[place] for place in self._chip.usable]}"
        if not live:
            has = f"its rules are {'; '.join(ignored)}" if ignored else "it has no rule"
            raise InputError(f"the noise model would touch no gate: {has}, and {circuits}", "noise")
        if ignored:
            warn(f"the noise model's {'; '.join(ignored)} is ignored: {circuits}")
        if "zne" in mitigation and any(rule.touched(gate) for rule in live for gate in probes if gate.name == "rz"):
            warn("the noise model also touches RZ, which is not folded, so zne and value_bias miss that part")
        return live

    def _errors(self, gate: Any) -> Iterator[Block]:
        for index, rule in enumerate(self._rules):
            if not (qubits := rule.touched(gate)):
                continue
            if (index, qubits) not in self._blocks:
                try:
                    self._blocks[index, qubits] = rule.blocks(qubits)
                except (ValueError, TypeError) as error:
                    raise InputError(f"Qibo cannot apply the noise model's {rule}: {error}", "noise") from None
            yield from self._blocks[index, qubits]

    def _noisy(self, gates: Gates) -> list[Block]:
        """The gates and their errors, with those on one wire merged into the next block on several."""
        from ..simulation.state_vectors import backend

        waiting: dict[int, Array] = {}
        blocks: list[Block] = []
        for gate in gates:
            native = _qibo_gate(gate)
            unitary = native.matrix(backend("numpy"))
            ideal = _interleaved(np.kron(unitary, unitary.conj()), len(gate.qubits))
            for matrix, qubits in ((ideal, gate.qubits), *self._errors(native)):
                before: Array = np.ones((1, 1))
                for qubit in qubits:
                    before = np.kron(before, waiting.pop(qubit, np.eye(4)))
                if len(qubits) == 1:
                    waiting[qubits[0]] = matrix @ before
                elif blocks and blocks[-1][1] == qubits:
                    blocks[-1] = matrix @ before @ blocks[-1][0], qubits
                else:
                    blocks.append((matrix @ before, qubits))
        return blocks + [(matrix, (qubit,)) for qubit, matrix in waiting.items()]

    def _misread(self, distribution: Array, measured: Sequence[int]) -> Array:
        from qibo.gates import M

        table = distribution.reshape((2,) * len(measured))
        measurement = M(*measured)
        for rule in self._rules:
            qubits = rule.touched(measurement)
            for confusion, among in rule.confusions(qubits) if qubits else ():
                axes = [measured.index(qubit) for qubit in among]
                moved = np.moveaxis(table, axes, range(len(axes)))
                read = (confusion @ moved.reshape(len(confusion), -1)).reshape(moved.shape)
                table = np.moveaxis(read, range(len(axes)), axes)
        return table.ravel()

    def _check_met(self, programs: Sequence[Program], numbers: Sequence[int]) -> None:
        """Which qubits the circuits use is known only now."""
        places = {place for program in programs for place in program.places}
        places.update(place for program in programs for gate in program.body for place in gate.qubits)
        used = sorted(numbers[place] for place in places)
        if not any(rule.qubits is None or set(rule.qubits).intersection(used) for rule in self._rules):
            rules = "; ".join(map(str, self._rules))
            raise InputError(
                f"the noise model would touch no gate: its rules are {rules}, and the circuits are on qubits {used}",
                "noise",
            )
        if max(len(program.places) for program in programs) == 1:
            lone = [
                gate for gate in _probes(self._chip, self._rules) if len(gate.qubits) == 1 or gate.name == "measure"
            ]
            if not any(rule.touched(gate) for rule in self._rules for gate in lone):
                raise InputError("the noise model would touch no gate: the circuits are on one qubit", "noise")
        self._has_been_met = True

    def rehearse(self, programs: Iterable[Program], engine: Any) -> Iterator[tuple[Program, Array]]:
        """Each program with the distribution of its measured bits."""
        numbers = wires(self._chip) if self._chip else range(sys.maxsize)
        if not self._has_been_met and (programs := list(programs)):
            self._check_met(programs, numbers)
        last = state = None
        register: list[int] = []
        for program in programs:
            measured = [numbers[place] for place in program.places]
            if last is None or program.body is not last.body:
                body = self._noisy(on_qubits(program.body, numbers))
                last = program
                register = []
            ending = self._noisy(on_qubits(program.ending, numbers))
            # The measured wires come first, in logical order; the others are traced out.
            used = list(dict.fromkeys([*measured, *(qubit for _, qubits in body + ending for qubit in qubits)]))
            if used != register:
                register = used
                state = evolved(engine, body, used, None)
            distribution = marginal(evolved(engine, ending, register, state), len(register), len(measured))
            yield program, self._misread(distribution, measured)
