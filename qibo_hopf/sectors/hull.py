"""The hull of some basis states: the smallest set origin ⊕ span(generators), over GF(2), that holds them.

This is Z₂ tapering (Bravyi, Gambetta, Mezzacapo and Temme, arXiv:1701.08213), found from the states themselves.
"""

import numpy as np

from ..base.arrays import Array, parity_signs, qubits_of
from ..base.gates import Gate, Gates, cnot
from ..operators import PauliSum
from ..operators.fused import POWERS_OF_I


def row_reduce(masks: Array) -> list[int]:
    """A basis of their span, highest first, in which no other mask has a mask's highest bit."""
    basis: list[int] = []
    while (masks := masks[masks != 0]).size:
        leader = int(masks.max())
        pivot = 1 << (leader.bit_length() - 1)
        masks = np.where(masks & pivot, masks ^ leader, masks)
        basis = [mask ^ leader if mask & pivot else mask for mask in basis] + [leader]
    return basis


class Hull:
    """A full Hopf tree on one qubit for each generator. A state's bits on the `pivots` are its leaf there.

    The hull of one state has no generator. It gets the generator 0, so that it still has a chart.
    """

    def __init__(self, states: Array, nqubits: int) -> None:
        self._full_nqubits = nqubits
        generators = row_reduce(states ^ states[0])
        self.rank = len(generators)
        self._generators = generators or [0]
        self._pivot_bits = [1 << mask.bit_length() >> 1 for mask in self._generators]
        self.pivots = tuple(nqubits - mask.bit_length() for mask in generators) or (0,)
        self.origin = int(states[0] ^ self._spanned(self.leaves(states[:1]))[0])

    def leaves(self, states: Array) -> Array:
        leaves = np.zeros_like(states)
        for bit in self._pivot_bits:
            leaves = leaves << 1 | (states & bit != 0)
        return leaves

    def _spanned(self, leaves: Array) -> Array:
        masks = np.zeros_like(leaves)
        for place, generator in enumerate(reversed(self._generators)):
            masks ^= (leaves >> place & 1) * generator
        return masks

    def restrict(self, operator: PauliSum) -> PauliSum:
        """The operator's block on the hull.

        A string's X mask becomes its coordinates, its Z mask its parities with the generators, and its sign comes
        from the origin. Strings that lead out of the hull have no part in the block.
        """
        inside = self._spanned(self.leaves(operator.x)) == operator.x
        x, z = operator.x[inside], operator.z[inside]
        new_x = self.leaves(x)
        new_z = np.zeros_like(z)
        for generator in self._generators:
            new_z = new_z << 1 | np.bitwise_count(z & generator) & 1
        lost_ys = np.bitwise_count(x & z).astype(int) - np.bitwise_count(new_x & new_z)
        coefficients = operator.coefficients[inside] * POWERS_OF_I[lost_ys % 4].real * parity_signs(z & self.origin)

        width = len(self._generators)
        strings, merged = np.unique(new_x << width | new_z, return_inverse=True)
        sums = np.bincount(merged, coefficients, strings.size)
        kept = np.abs(sums) > 4 * np.finfo(float).eps * np.bincount(merged, np.abs(coefficients), strings.size)
        block = PauliSum(width, strings[kept] >> width, strings[kept] & ((1 << width) - 1), sums[kept])
        block.constant += operator.constant
        return block

    def gates(self) -> Gates:
        """From a state on the pivots, with the other qubits in |0⟩, to the state on all of them."""
        copies = (
            cnot(pivot, qubit)
            for pivot, generator in zip(self.pivots, self._generators)
            for qubit in qubits_of(generator, self._full_nqubits)[1:]
        )
        return (*copies, *(Gate("X", qubit) for qubit in qubits_of(self.origin, self._full_nqubits)))
