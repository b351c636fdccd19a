"""Qibo's state-vector backends, made without touching Qibo's global backend."""

import functools
import threading
from typing import Any

import numba
import numpy as np
from qibo.backends import NumpyBackend

from ..base.arrays import Array
from ..base.gates import Gates
from ..base.qibo_gates import to_qibo

_WIDTH_WORTH_THREADS = 14
_LONGEST_KEPT = 400


@functools.lru_cache(maxsize=4096)
def _bit_positions(qubits: tuple[int, ...], nqubits: int) -> Array:
    return np.array(sorted(nqubits - 1 - qubit for qubit in qubits), dtype=np.int32)


@functools.cache
def backend(name: str) -> Any:
    if name == "numpy":
        return NumpyBackend()
    from qibojit.backends.cpu import NumbaBackend

    class Backend(NumbaBackend):
        def set_threads(self, nthreads: int) -> None:
            # Qibojit asks numba for a thread a core, which raises in a worker that is limited to fewer.
            self.nthreads = numba.get_num_threads()

        def _create_qubits_tensor(self, gate: Any, nqubits: int) -> Array:
            # The same array, cached: making it is a third of the time that a gate takes on few qubits.
            return _bit_positions(gate.target_qubits + gate.control_qubits, nqubits)

    return Backend()


@functools.lru_cache(maxsize=256)
def _kept(skeleton: tuple[Any, ...], nqubits: int, thread: int) -> list[Any]:
    """A place for the circuit of one skeleton."""
    return []


def streamed(gates: Gates, nqubits: int) -> Any:
    """A circuit to be run at once. A small one is built once for its skeleton, and then only given angles."""
    if nqubits >= _WIDTH_WORTH_THREADS or len(gates) > _LONGEST_KEPT or any(g.name == "Unitary" for g in gates):
        return to_qibo(gates, nqubits)
    kept = _kept(tuple([(name, target, on, off) for name, target, _, on, off in gates]), nqubits, threading.get_ident())
    if not kept:
        kept.append(to_qibo(gates, nqubits))
    for gate, params in zip(kept[0].parametrized_gates, [gate.params for gate in gates if gate.params], strict=True):
        if gate.parameters != params:
            gate.parameters = params
    return kept[0]


def evolve(name: str, circuit: Any, state: Array | None = None) -> Array:
    """The state after a circuit without measurements."""
    # Qibojit overwrites the initial state, and rejects a real one.
    initial = None if state is None else np.array(state, dtype=complex)
    threads = numba.get_num_threads()
    numba.set_num_threads(threads if circuit.nqubits >= _WIDTH_WORTH_THREADS else 1)
    try:
        return np.asarray(backend(name).execute_circuit(circuit, initial_state=initial).state())
    finally:
        numba.set_num_threads(threads)
