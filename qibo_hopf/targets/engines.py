"""Qibo's state-vector backends, made without touching Qibo's global backend."""

import functools
from typing import Any

import numba
import numpy as np
from qibo.backends import NumpyBackend

from ..base.arrays import Array

_WIDTH_WORTH_THREADS = 14


@functools.cache
def backend(name: str) -> Any:
    if name == "numpy":
        return NumpyBackend()
    from qibojit.backends.cpu import NumbaBackend

    class Backend(NumbaBackend):
        def set_threads(self, nthreads: int) -> None:
            # Qibojit asks numba for a thread a core, which raises in a worker that is limited to fewer.
            self.nthreads = numba.get_num_threads()

    return Backend()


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
