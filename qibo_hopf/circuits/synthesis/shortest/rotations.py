"""One-qubit gates of determinant 1, so that a circuit of them keeps its global phase."""

import math
from collections.abc import Iterable, Iterator

from ....base.arrays import Array
from ....base.gates import Gate, u3_angles

_ROUNDING = 1e-15


def rotation(column: Array, qubit: int) -> Gate:
    """The RY or U3 that takes |0⟩ to the direction of `column`."""
    top, bottom = column.tolist()
    if abs(top.imag) + abs(bottom.imag) <= _ROUNDING * (abs(top) + abs(bottom)):
        return Gate("RY", qubit, (2 * math.atan2(bottom.real, top.real),))
    return Gate("U3", qubit, tuple(float(angle) for angle in u3_angles(top, bottom)))


def _product(run: list[Gate]) -> Iterator[Gate]:
    if not run:
        return
    column = run[0].matrix()[:, 0]
    for gate in run[1:]:
        column = gate.matrix() @ column
    if abs(column[0] - 1) + abs(column[1]) > _ROUNDING:
        yield run[0] if len(run) == 1 else rotation(column, run[0].target)


def merged(gates: Iterable[Gate]) -> Iterator[Gate]:
    """The same circuit with each run of rotations on a qubit as one gate, or as none if it does nothing."""
    runs: dict[int, list[Gate]] = {}
    for gate in gates:
        if not gate.controls:
            runs.setdefault(gate.target, []).append(gate)
            continue
        for qubit in gate.qubits:
            yield from _product(runs.pop(qubit, []))
        yield gate
    for qubit in sorted(runs):
        yield from _product(runs[qubit])
