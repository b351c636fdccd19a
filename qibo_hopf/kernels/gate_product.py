"""Gate records packed for the kernel that applies them. Numba is loaded only when they are applied."""

from collections.abc import Iterable, Sequence

import numpy as np

from .. import kernels
from ..base.arrays import Array
from ..base.gates import Gate


class GateProduct:
    """A gate sequence packed once for repeated application to state vectors."""

    def __init__(self, gates: Sequence[Gate], nqubits: int) -> None:
        def mask(qubits: Iterable[int]) -> int:
            return sum(1 << (nqubits - 1 - qubit) for qubit in qubits)

        matrices = np.array([gate.matrix() for gate in gates], dtype=complex).reshape(-1, 2, 2)
        self.is_real = not matrices.imag.any()
        self._matrices = np.ascontiguousarray(matrices.real) if self.is_real else matrices
        masks = [(mask([g.target]), mask(g.controls + g.anticontrols), mask(g.controls)) for g in gates]
        self._masks = np.array(masks, dtype=np.int64).reshape(-1, 3)

    def __call__(self, states: Array, copy: bool | None = True) -> Array:
        """The gates applied to a vector, or to each row of a matrix. `copy=None` lets it be overwritten."""
        out = np.array(states, dtype=np.result_type(states, self._matrices), order="C", copy=copy)
        kernels.gates.apply(out.reshape(-1, out.shape[-1]), self._matrices, self._masks)
        return out
