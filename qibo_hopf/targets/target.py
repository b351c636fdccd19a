"""What a target is given, what it returns, and the compilation that rehearsal and hardware share."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError, choice
from ..base.gates import Gate, Gates
from ..base.resumable import Resumable
from ..base.revision import REVISION
from ..circuits import SYNTHESES, Setting
from ..circuits.chip import Chip
from ..circuits.counts import two_qubit_count
from ..circuits.natives import Compiled, folded
from ..circuits.registers import Registers
from ..circuits.wiring import UNWIRED, Wiring

MITIGATIONS = ("readout", "zne")


class Job(NamedTuple):
    """A setting, then `tail`, then a measurement of every qubit. Jobs of one setting come together."""

    setting: Setting
    tail: Gates
    nshots: int
    scale: int = 1
    """How many times each pulse is played, for zero-noise extrapolation."""


class Counts(NamedTuple):
    """Distinct outcomes, with logical qubit 0 as the highest bit, and how often each came.

    The weights are integers as measured. Mitigation makes them floats, which may be negative.
    """

    outcomes: Array
    weights: Array
    places: tuple[int, ...] = ()
    """Where on the chip each logical qubit was measured."""
    two_qubit_gates: int = 0
    """In the compiled circuit, before folding."""

    @property
    def nshots(self) -> int:
        return round(self.weights.sum())


class Program(NamedTuple):
    """A job in native gates. Successive jobs that share a body hold the very same tuple."""

    body: Gates
    ending: Gates
    places: tuple[int, ...]
    two_qubit_gates: int


class Calibration(Setting):
    """|0…0⟩ or |1…1⟩ on given places of the chip."""

    def __init__(self, places: Sequence[int], bit: int) -> None:
        super().__init__("calibration", bit, Registers.of(0, False, len(places)))
        self.places, self._bit = tuple(places), bit

    def gates(self, wiring: Wiring = UNWIRED) -> Iterable[Gate]:
        return [Gate("X", qubit) for qubit in self.data_qubits if self._bit]

    def amplitudes(self, labels: Array) -> Array:
        return np.eye(1, 1 << self.nqubits, ((1 << self.nqubits) - 1) * self._bit)


class Target(Resumable, ABC):
    """A run's checkpoint holds whatever a target declares as `saved`."""

    description: str
    """What really runs the circuits, in words for the output."""
    caveat: str | None = None
    revision = REVISION
    """Of the rules by which circuits are placed and planned."""
    is_ideal = True
    """Whether its samples come from the exact distributions."""

    def __init__(self, chip: Chip | None, compiles: bool, synthesis: str | None, mitigation: Any) -> None:
        self.chip, self.compiles = chip, compiles
        self.on_circuit: Callable[[int], None] = lambda count: None
        """Told how many circuits of the current call of `run` are done."""
        self.synthesis = choice("synthesis", synthesis or ("compact" if compiles else "schedule"), SYNTHESES)
        names = mitigation if isinstance(mitigation, list | tuple | set) else [mitigation] * bool(mitigation)
        self.mitigation = frozenset(choice("mitigation", name, MITIGATIONS) for name in names)
        if self.mitigation and not compiles:
            raise InputError("an ideal simulator has nothing to mitigate: add noise, or remove the mitigation")

    @abstractmethod
    def run(self, jobs: Sequence[Job], rng: np.random.Generator, tag: str) -> list[Counts]:
        """The counts of each job. `tag` names this call among all those of a run."""

    @abstractmethod
    def memory(self, width: int, ndata: int) -> float:
        """About the bytes that a setting of this width takes to run."""

    def forecast(self, width: int, ncircuits: int, nshots: int) -> dict[str, str]:
        """What `check` says about running this much here, by the name of each row."""
        return {}

    def result_fields(self) -> dict[str, Any]:
        """What result.json says about where the circuits so far were run."""
        return {}

    def session(self) -> contextlib.AbstractContextManager[object]:
        """Holds one connection open over many calls of `run`."""
        return contextlib.nullcontext()

    def fits(self, width: int) -> bool:
        return self.chip is None or width <= len(self.chip.usable)

    def programs(self, jobs: Iterable[Job]) -> Iterator[Program]:
        """The jobs in the chip's native gates, each gate checked."""
        current: tuple[Setting, Gates] | None = None
        for setting, tail, _, scale in jobs:
            chip = self.chip or Chip.complete(setting.nqubits)
            entangling = tail if any(len(gate.qubits) > 1 for gate in tail) else ()
            if current != (setting, entangling):
                current = setting, entangling
                places = setting.places if isinstance(setting, Calibration) else None
                compiled = Compiled((*setting.gates(), *entangling), setting.nqubits, chip, places)
                bodies, count = {1: compiled.body}, two_qubit_count(compiled.body)
                for gate in compiled.body:
                    chip.check(gate)
            if scale not in bodies:
                bodies[scale] = tuple(folded(compiled.body, scale))
            ending = compiled.ending(() if entangling else tail)
            for gate in ending:
                chip.check(gate)
            yield Program(bodies[scale], tuple(folded(ending, scale)), compiled.measured, count)
