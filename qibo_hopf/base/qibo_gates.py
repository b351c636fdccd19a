"""Gate records to Qibo circuits and back. Importing this module imports Qibo, which takes seconds."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from qibo import Circuit, gates
from qibo.backends import NumpyBackend

from .errors import InputError, shown
from .gates import Gate, Gates, unitary_gates

_WITH_ONE_CONTROL = {"X": gates.CNOT, "Y": gates.CY, "Z": gates.CZ, "iSWAP": gates.iSWAP}


def _qibo_gate(gate: Gate) -> Any:
    controls = gate.controls
    if len(controls) == 1 and gate.name in _WITH_ONE_CONTROL:
        return _WITH_ONE_CONTROL[gate.name](controls[0], gate.target)
    if gate.name == "Unitary":
        bare = gates.Unitary(gate.matrix(), gate.target, trainable=False, check_unitary=False)
    else:
        bare = getattr(gates, gate.name)(gate.target, *gate.params)
    # `controlled_by` cannot be chained, and may return another gate.
    return bare.controlled_by(*controls) if controls else bare


def _without_anticontrols(records: Iterable[Gate]) -> Iterator[Gate]:
    """An anti-control is an X before and after, left in place while later gates need it."""
    flipped: set[int] = set()
    for gate in records:
        if flipped or gate.anticontrols:
            toggled = flipped.intersection(gate.qubits).symmetric_difference(gate.anticontrols)
            yield from (Gate("X", qubit) for qubit in sorted(toggled))
            flipped ^= toggled
            gate = Gate(gate.name, gate.target, gate.params, gate.controls + gate.anticontrols)
        yield gate
    yield from (Gate("X", qubit) for qubit in sorted(flipped))


def to_qibo(records: Iterable[Gate], nqubits: int, measured: Sequence[int] = (), **options: Any) -> Circuit:
    """A new circuit of new gates."""
    circuit = Circuit(nqubits, **options)
    for gate in _without_anticontrols(records):
        circuit.add(_qibo_gate(gate))
    if measured:
        # One fresh, joint M in Z: samples are cached on the gate, `basis=` is applied twice after a copy,
        # and separate M gates lose their correlations on qibolab's emulator.
        circuit.add(gates.M(*measured))
    return circuit


def from_qibo(circuit: Any, nqubits: int) -> Gates:
    """The unitary gates of a user's circuit. What its final measurements do is for the caller to read."""
    if not isinstance(circuit, Circuit) or circuit.nqubits != nqubits:
        raise InputError(f"the readout must be a Qibo circuit on {nqubits} qubits, not {shown(circuit)}")
    measured = {qubit for gate in circuit.measurements for qubit in gate.qubits}
    if circuit.has_collapse or 0 < len(measured) < nqubits:
        raise InputError("the readout's parity is over all qubits: measure all at its end, or none")
    backend = NumpyBackend()
    records = []
    for gate in circuit.queue:
        if isinstance(gate, gates.M | gates.I):
            continue
        if isinstance(gate, gates.Channel):
            raise InputError(f"the readout must be unitary, but it has a {type(gate).__name__}")
        # A gate that is controlled by its class, such as CNOT, has the controls in its matrix.
        size = 1 << len(gate.target_qubits)
        block = np.asarray(gate.matrix(backend))[-size:, -size:]
        if not np.allclose(block @ block.conj().T, np.eye(size)):
            raise InputError(f"the readout must be unitary, but its gate {gate.name} is not")
        for part in unitary_gates(block, gate.target_qubits):
            records.append(part._replace(controls=(*gate.control_qubits, *part.controls)))
    return tuple(records)
