"""Circuits for a state of few amplitudes on many qubits. Nothing here has a size of 2^n.

There are two constructions, and either can be the shorter. One is the tree on the state's hull, followed by CNOTs.
The other merges basis states two at a time, as Gleinig and Hoefler do (Design Automation Conference 2021, 433).
"""

from collections.abc import Iterator

import numpy as np

from ...base.arrays import Array, qubits_of
from ...base.gates import Gate, Gates, cnot, inverse, on_qubits, u3_angles
from ...base.hull import Hull
from ...base.limits import require_memory
from ...base.sparse_state import SparseState
from ...chart import chart_for
from ..compilation.lowering import lower
from .interface import BYTES_PER_NODE, Synthesis
from .registers import Registers
from .wiring import Wiring

WIDEST_SEARCHED = 16
"""Up to so many qubits a sparse state is also tried as a whole vector, which then takes about a second."""
_GATES_PER_MERGE = 40  # about, in a molecule's state: where the tree has more for each amplitude, it is not built


def _on_the_hull(state: SparseState, hull: Hull, synthesis: Synthesis, seed: int) -> Gates:
    chart = chart_for(len(hull.pivots), state.values)
    small = np.zeros(chart.dimension, state.values.dtype)
    small[hull.leaves(state.states)] = state.values
    registers = Registers.of(0, False, chart.nqubits)
    gates = synthesis.state_gates(chart, chart.angles(small), registers.data)
    if synthesis.shorten:
        gates = synthesis.shorten(gates, registers, small.view, Wiring(seed=seed))
    return (*on_qubits(gates, hull.pivots), *hull.gates())


def _singled_out(states: Array, members: Array, nqubits: int) -> tuple[list[int], list[Array]]:
    """Bits that tell one of the members from all others, and the members that are left before and after each."""
    bits = 1 << np.arange(nqubits)
    chosen, left = [], [members]
    while members.size > 1:
        ones = np.count_nonzero(states[members, None] & bits, axis=0)
        rarer = np.minimum(ones, members.size - ones)
        best = np.where(rarer > 0, rarer, members.size).argmin()
        members = members[(states[members] & bits[best] != 0) == (ones[best] == rarer[best])]
        chosen.append(int(bits[best]))
        left.append(members)
    return chosen, left


def _merged(state: SparseState) -> Gates:
    """It finds the gates that take the state to |0…0⟩, and inverts them."""
    nqubits = state.nqubits
    states = state.states.copy()
    values = state.values.astype(complex)
    undoing: list[Gate] = []
    while states.size > 1:
        (*shared, parting), left = _singled_out(states, np.arange(states.size), nqubits)
        own, siblings = _singled_out(states, np.setdiff1d(left[-2], left[-1]), nqubits)
        (first,), (second,) = left[-1], siblings[-1]
        (target,) = qubits_of(parting, nqubits)
        # CNOTs make the two differ on the target alone. They spare the second's side, so its bits still single it out.
        differing = int(states[first] ^ states[second]) ^ parting
        undoing += [cnot(target, qubit) for qubit in qubits_of(differing, nqubits)]
        states[states & parting != 0] ^= differing
        low, high = sorted((first, second), key=lambda member: states[member])
        controls = sum(shared) + sum(own)
        ones, zeros = (qubits_of(controls & int(bits), nqubits) for bits in (states[second], ~states[second]))
        length = np.hypot(abs(values[low]), abs(values[high]))
        angles = tuple(map(float, u3_angles(values[low] / length, values[high] / length)))
        undoing.append(Gate("U3", target, angles, ones, zeros).inverse())
        values[low] = length
        states, values = np.delete(states, high), np.delete(values, high)
    phase = [Gate("RZ", 0, (-2 * float(np.angle(values[0])),))] if values[0] != abs(values[0]) else []
    return (*phase, *(Gate("X", qubit) for qubit in qubits_of(int(states[0]), nqubits)), *inverse(undoing))


def sparse_circuits(state: SparseState, synthesis: Synthesis, seed: int) -> Iterator[Gates]:
    """Unrouted circuits for a unit state, global phase included."""
    hull = Hull(state.states, state.nqubits)
    merging = _GATES_PER_MERGE * state.states.size
    require_memory(BYTES_PER_NODE * min(2**hull.rank, merging), f"a circuit of {state.states.size:,} amplitudes")
    is_tree_short = 2**hull.rank <= 4 * merging
    if is_tree_short:
        yield _on_the_hull(state, hull, synthesis, seed)
    if not is_tree_short or (synthesis.is_elementary and 2**hull.rank > 4 * state.states.size):
        yield tuple(lower(_merged(state))) if synthesis.is_elementary else _merged(state)
