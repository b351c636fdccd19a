"""A Qibo backend of which nothing is known but `execute_circuit`, such as a cloud provider's."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...base.errors import DeviceError, InputError
from ...base.gates import Gate, on_qubits
from ...circuits.compilation.chip import COUPLINGS, Chip
from ...circuits.settings import BYTES_PER_NODE
from ..backends import describe
from ..simulation.sampling import draw
from ..target import Counts, Job, Program, Runner
from .secrets import scrubbed, secrets_in


def wires(chip: Chip) -> Sequence[int]:
    """The number that each place has in a Qibo circuit: its name if all are numbers, or else its position."""
    numbers = [name for name in chip.names if isinstance(name, int | np.integer) and name >= 0]
    return [int(number) for number in numbers] if len(numbers) == len(chip.names) else range(len(chip.names))


def _as_u3(gate: Gate) -> Gate:
    """OpenQASM, in which providers are sent circuits, has no GPI2."""
    if gate.name != "GPI2":
        return gate
    turn = gate.params[0] - math.pi / 2
    return Gate("U3", gate.target, (math.pi / 2, turn, -turn))


class Remote(Runner):
    """It is sent whole, measured circuits of U3, RZ and CZ, or of the natives that it declares."""

    def __init__(self, backend: Any, options: Mapping[str, Any] | None, given: Chip | None, qubits: Any) -> None:
        self._backend = backend
        self._name = describe(backend)
        self._secrets = secrets_in(options) + secrets_in(getattr(backend, "__dict__", None))
        self._qubits = list(getattr(backend, "qubits", None) or ())
        self._natives = list(getattr(backend, "natives", None) or ("U3", "RZ", "CZ"))
        self._coupling = next((gate for name, gate in COUPLINGS.items() if name in self._natives), "")
        if not (self._coupling and "RZ" in self._natives and {"GPI2", "U3"} & set(self._natives)):
            raise InputError(
                f"the {self._name} takes {', '.join(map(str, self._natives))}, "
                "but our circuits need RZ, one of GPI2 and U3, and one of CZ, CNOT and iSWAP",
                "backend",
            )
        self.chip = self._chip(given, qubits)

    def _chip(self, given: Chip | None, qubits: Any) -> Chip | None:
        """The chip that was given, or else the one that the backend declares, with the backend's two-qubit gate."""
        if given is None:
            edges = getattr(self._backend, "connectivity", None)
            if not edges and self._coupling != "Z":
                raise InputError(f"the {self._name} has no CZ and declares no pairs: give a connectivity", "backend")
            if not edges:
                return None
            given = Chip.from_edges(edges, "the backend's connectivity").restricted(qubits)
        if self._qubits and (stray := [name for name in given.names if name not in self._qubits]):
            raise InputError(f"the {self._name} has no qubit {stray[0]!r}: it has {self._qubits}", "connectivity")
        return replace(given, couplings=dict.fromkeys(given.couplings, self._coupling))

    def circuit(self, program: Program) -> Any:
        """A new one each time, as samples are cached on its measurement."""
        from ...base.qibo_gates import to_qibo

        gates = program.body + program.ending
        numbers: Sequence[int] = range(len(program.places))
        if chip := self.chip:
            numbers = [self._qubits.index(name) for name in chip.names] if self._qubits else wires(chip)
        if self._qubits and len(numbers) > len(self._qubits):
            raise InputError(f"the circuit needs {len(numbers)} qubits, but the {self._name} has {len(self._qubits)}")
        if "GPI2" not in self._natives:
            gates = tuple(map(_as_u3, gates))
        measured = [numbers[place] for place in program.places]
        width = len(self._qubits) or max(numbers) + 1
        return to_qibo(on_qubits(gates, numbers), width, measured, wire_names=self._qubits or None)

    def sample(self, jobs: Sequence[Job], programs: Iterable[Program], rng: np.random.Generator) -> Iterator[Counts]:
        for job, program in zip(jobs, list(programs)):  # all are checked before the first shot
            yield self._acquire(program, job.nshots, rng)

    def memory(self, width: int, ndata: int) -> float:
        return BYTES_PER_NODE * 2**ndata

    def _acquire(self, program: Program, nshots: int, rng: np.random.Generator) -> Counts:
        circuit = self.circuit(program)
        width = len(program.places)
        try:
            counts = _counts(self._backend.execute_circuit(circuit, nshots=nshots), width, nshots, rng)
        except InputError:
            raise
        except Exception as error:  # providers raise what they like
            cause = f"failed: {type(error).__name__}: {error}"
        else:
            if counts is not None and counts.nshots == nshots:
                return Counts(*counts[:2], program.places, program.two_qubit_gates)
            cause = f"did not return {nshots} shots of {width} bits"
        # Raised out here, so that no traceback shows the provider's own error, which may quote a token.
        raise DeviceError(scrubbed(f"the {self._name} {cause}", self._secrets))


def _counts(result: Any, width: int, nshots: int, rng: np.random.Generator) -> Counts | None:
    """`None` if the result is not made of so many bits."""
    from qibo.result import CircuitResult

    if type(result) is CircuitResult and not result.has_samples() and not result.measurement_gate.has_bitflip_noise():
        # Qibo has yet to draw the shots, and would draw them from its global seed.
        chances = result.backend.to_numpy(result.probabilities(list(result.measurement_gate.qubits)))
        return draw(np.abs(chances).astype(float).ravel(), nshots, rng) if chances.size == 1 << width else None
    if hasattr(result, "samples"):  # not `frequencies`, which may be drawn by Metropolis
        return Counts.from_bits(np.asarray(result.samples()), nshots, width)
    tally = sorted(result.frequencies().items())
    if any(len(bits) != width or set(bits) - {"0", "1"} for bits, _ in tally):
        return None
    return Counts(np.array([int(bits, 2) for bits, _ in tally]), np.array([count for _, count in tally]))
