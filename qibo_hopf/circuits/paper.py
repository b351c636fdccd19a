"""`schedule` synthesis: the paper's circuits, with one multi-controlled rotation a node."""

import functools
import math
from collections.abc import Iterator, Sequence

from ..base.arrays import Array, qubits_of
from ..base.gates import Gate
from ..chart import HopfChart
from .registers import Registers
from .schedule_order import schedule

_QUARTER_TURN = math.pi / 2


@functools.lru_cache(maxsize=4)
def _locations(nqubits: int, data: tuple[int, ...]) -> list[tuple[int, Gate]]:
    """Each node, in the paper's numbering, with its gate's target and controls."""

    def qubits(mask: int) -> tuple[int, ...]:
        return tuple(data[qubit] for qubit in qubits_of(mask, nqubits))

    return [(g.node, Gate("RY", qubits(g.targ)[0], (), qubits(g.ctrl), qubits(g.anti))) for g in schedule(nqubits)]


def _rotation(location: Gate, angle: float, phases: Sequence[float] = ()) -> Gate:
    """The paper's R_y(a) is RY(2a), and its R_C(a, b, c) is U3(2a, c − b, −b − c), global phase included."""
    if not phases:
        return location._replace(params=(2 * angle,))
    return location._replace(name="U3", params=(2 * angle, phases[1] - phases[0], -phases[0] - phases[1]))


def _conditioned(gate: Gate, qubits: Sequence[int], value: int) -> Gate:
    """The gate, applied only where `qubits` hold the low bits of `value`."""
    ones, zeros = (tuple(qubits[q] for q in qubits_of(bits, len(qubits))) for bits in (value, ~value))
    return gate._replace(controls=ones + gate.controls, anticontrols=zeros + gate.anticontrols)


def state_gates(chart: HopfChart, theta: Array, data: tuple[int, ...]) -> Iterator[Gate]:
    """The Hopf ansatz (Definition 3)."""
    angles = [0.0, *theta.tolist()]  # numbered from 1: the phases of a last node j are then at 2j and 2j + 1
    for node, location in _locations(chart.nqubits, data):
        yield _rotation(location, angles[node], angles[2 * node : 2 * node + 2] * (2 * node >= chart.dimension))


def _tangent_gates(chart: HopfChart, theta: Array, registers: Registers) -> Iterator[Gate]:
    """|r⟩|0⟩ → |r⟩|e_r⟩. Each location gains one prefix condition on the index (proof of Theorem 4)."""
    angles, depth = [0.0, *theta.tolist()], len(registers.index)
    for node, location in _locations(chart.nqubits, registers.data):
        height = node.bit_length() - 1
        phases = angles[2 * node : 2 * node + 2] * (2 * node >= chart.dimension)
        if height >= depth:
            angle = angles[node] + (_QUARTER_TURN if height == depth else 0.0)
            yield _conditioned(_rotation(location, angle, phases), registers.index, node >> (height - depth))
        elif phases:  # the phase layer's last gates: one case for each leaf
            left = _rotation(location, 0.0, [phases[0] + _QUARTER_TURN, 0.0])
            right = _rotation(location, _QUARTER_TURN, [0.0, phases[1] + _QUARTER_TURN])
            yield _conditioned(left, registers.index, 2 * node)
            yield _conditioned(right, registers.index, 2 * node + 1)
        else:
            yield _conditioned(_rotation(location, _QUARTER_TURN), registers.index[: height + 1], 2 * node + 1)


def indexed_gates(chart: HopfChart, theta: Array, registers: Registers) -> Iterator[Gate]:
    """Φ_d or, with an ancilla, Ω_d, for an index of d qubits. An index of n qubits is the phase layer's."""
    yield from (Gate("H", qubit) for qubit in registers.selectors)
    if registers.ancilla is None:
        yield from _tangent_gates(chart, theta, registers)
    else:
        yield from (_conditioned(g, [registers.ancilla], 0) for g in state_gates(chart, theta, registers.data))
        yield from (_conditioned(g, [registers.ancilla], 1) for g in _tangent_gates(chart, theta, registers))
