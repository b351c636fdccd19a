"""The Hopf chart (Definitions 1 and 2 of the paper), its metric and its orthonormal tangent frame."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import kernels
from ..base.arrays import Array
from ..base.errors import InputError, choice, integer, shown
from ..base.limits import MAX_QUBITS, require_memory
from .amplitudes import as_amplitudes, as_numbers, check_norm, count_qubits, is_real
from .frame import Frame

KINDS = ("real", "complex")


@dataclass(frozen=True)
class HopfChart:
    """Binary-tree coordinates for the real or complex unit vectors on `nqubits` qubits.

    `theta[k]` is the paper's θ_{k+1}. The first 2^n − 1 are the nodes' angles, breadth first; a complex chart
    adds a phase for each of the 2^n leaves. Every method holds at every θ, in the canonical ranges or not.

    Args:
        nqubits: The number of qubits, up to 62. Qubit 0 is the highest bit of an amplitude's index.
        kind: "real" or "complex".

    Example:
        >>> qh.HopfChart(3).nparams, qh.HopfChart(3, "complex").nparams
        (7, 15)
    """

    nqubits: int
    kind: str = "real"

    def __post_init__(self) -> None:
        object.__setattr__(self, "nqubits", integer("nqubits", self.nqubits, 1, MAX_QUBITS))
        object.__setattr__(self, "kind", choice("kind", self.kind, KINDS))

    @property
    def is_complex(self) -> bool:
        return self.kind == "complex"

    @property
    def dimension(self) -> int:
        return 1 << self.nqubits

    @property
    def nparams(self) -> int:
        return self.dimension * (2 if self.is_complex else 1) - 1

    @property
    def layers(self) -> tuple[int | str, ...]:
        """The depths 0..n − 1 and, for a complex chart, "phase"."""
        return (*range(self.nqubits), *(["phase"] if self.is_complex else []))

    def depth(self, layer: int | str) -> int:
        """The bits in a label of this layer. The phases sit on the leaves, at depth n."""
        return self.nqubits if isinstance(layer, str) else layer

    def layer_slice(self, layer: int | str) -> slice:
        size = 1 << self.depth(layer)
        return slice(size - 1, 2 * size - 1)

    def require_room(self, mend: str = "use fewer qubits") -> None:
        """Refuse unless a few vectors of all its amplitudes fit in memory. The chart itself allocates nothing."""
        require_memory(3.0 * 8 * self.nparams, f"a state of {self.nqubits} qubits", mend)

    def check(self, theta: ArrayLike) -> Array:
        """`theta` as a vector of `nparams` finite floats."""
        angles = as_numbers(theta, "theta", "theta")
        if angles.size != self.nparams or angles.dtype.kind == "c":
            raise InputError(
                f"theta must be {self.nparams} real angles for a {self.kind} chart on {self.nqubits} qubits, "
                f"not {angles.size} of type {angles.dtype}. To start from amplitudes, use chart.angles",
                "theta",
            )
        if not np.isfinite(angles).all():
            raise InputError(f"theta[{np.isfinite(angles).argmin()}] is not finite: every angle must be", "theta")
        return angles

    def vector(self, amplitudes: ArrayLike) -> Array:
        """`amplitudes` in this chart's length and type, or an error. The norm is not checked."""
        vector = as_amplitudes(amplitudes)
        if count_qubits(vector) != self.nqubits:
            raise InputError(
                f"there are {vector.size} amplitudes, but {self.nqubits} qubits have {self.dimension}: "
                f"use nqubits {count_qubits(vector)}",
                "amplitudes",
            )
        return self.of_its_kind(vector)

    def of_its_kind(self, vector: Array) -> Array:
        """Any number of amplitudes, as real or as complex numbers."""
        if self.is_complex:
            return vector.astype(complex, copy=False)
        if not is_real(vector):
            check_norm(vector, 1.0 if np.isfinite(vector).all() else math.nan)
            raise InputError(
                "the amplitudes are complex, which a real chart cannot hold: use kind 'complex'", "amplitudes"
            )
        return np.ascontiguousarray(vector.real)

    def frame(self, theta: ArrayLike) -> Frame:
        return Frame(self.check(theta), self.dimension)

    def state(self, theta: ArrayLike) -> Array:
        """The amplitudes: the product of cos θ (left) or sin θ (right) on the way to a leaf, and its phase.

        Args:
            theta: The `nparams` angles.

        Returns:
            A unit vector of 2^n real or complex numbers.

        Example:
            >>> qh.HopfChart(2).state([np.pi / 4, 0, np.pi / 2]).round(3)
            array([0.707, 0.   , 0.   , 0.707])
        """
        return self.frame(theta).state

    def angles(self, amplitudes: ArrayLike) -> Array:
        """The inverse map (Lemma 1): canonical angles, with 0 wherever a subtree or a leaf is empty.

        Args:
            amplitudes: 2^n numbers whose norm is within 1e-3 of 1, a map from bit strings to them, or a state of Qibo,
                Qiskit, Qulacs or QuTiP, which is put in Qibo's bit order.

        Returns:
            The `nparams` angles whose state it is.

        Example:
            >>> qh.HopfChart(2).angles([0.6, 0, 0, 0.8]).round(3)
            array([0.927, 0.   , 1.571])
        """
        vector = self.vector(amplitudes)
        theta = np.empty(self.nparams)
        nodes = theta[: self.dimension - 1]
        phases = theta[self.dimension - 1 :]
        leaves = kernels.tree.to_polar(vector, phases) if self.is_complex else vector
        norm = kernels.tree.invert(leaves, nodes)
        check_norm(vector, norm)
        return theta

    def metric(self, theta: ArrayLike) -> Array:
        """The diagonal of the metric (Theorem 1): g_kk = a_k², the probability that enters node k.

        Args:
            theta: The `nparams` angles.

        Returns:
            `nparams` numbers from 0 to 1. The metric has no other entries.

        Example:
            >>> qh.HopfChart(2).metric([np.pi / 3, 0, 0]).round(3)
            array([1.  , 0.25, 0.75])
        """
        return np.square(self.frame(theta).flow)

    def moments(self, theta: ArrayLike, vector: ArrayLike) -> Array:
        """Re⟨e_k|vector⟩ for every k.

        Args:
            theta: The `nparams` angles.
            vector: 2^n numbers of any norm. For 2·Hψ, the moments are the gradient of ⟨H⟩ in the frame.

        Returns:
            `nparams` real numbers.

        Example:
            >>> qh.HopfChart(1).moments([0], [3, 4])
            array([4.])
        """
        entries = as_amplitudes(vector, "the vector", "vector")
        if entries.size != self.dimension:
            raise InputError(f"the vector must have {self.dimension} entries, not {entries.size}", "vector")
        return self.frame(theta).moments(entries)

    def lift(self, theta: ArrayLike, moments: ArrayLike) -> Array:
        """Σ_k moments[k]·e_k, which undoes `moments` for a tangent vector.

        Args:
            theta: The `nparams` angles.
            moments: `nparams` real numbers.

        Returns:
            A vector of 2^n numbers, tangent to the sphere at the state.

        Example:
            >>> qh.HopfChart(1).lift([np.pi / 6], [2]).round(3)
            array([-1.   ,  1.732])
        """
        weights = as_numbers(moments, "the moments", "moments")
        if weights.size != self.nparams or weights.dtype.kind == "c":
            raise InputError(f"the moments must be {self.nparams} real numbers", "moments")
        return self.frame(theta).lift(weights)

    def tangent(self, theta: ArrayLike, k: int) -> Array:
        """The unit tangent e_k (Definition 5), with ∂ψ/∂θ_k = a_k·e_k. It is defined also where a_k = 0.

        Args:
            theta: The `nparams` angles.
            k: The index of an angle, from 0.

        Returns:
            A unit vector of 2^n numbers.

        Example:
            >>> qh.HopfChart(1).tangent([np.pi / 6], 0).round(3)
            array([-0.5  ,  0.866])
        """
        return self.frame(theta).tangents(integer("k", k, 0, self.nparams - 1))

    def tangent_angles(self, theta: ArrayLike, k: int) -> Array:
        """The gate assignment whose state is e_k (Theorem 3): ancestors clamped, θ_k + π/2, the subtree kept.

        Args:
            theta: The `nparams` angles.
            k: The index of an angle, from 0.

        Returns:
            `nparams` angles, whose `state` is `tangent(theta, k)`.

        Example:
            >>> qh.HopfChart(2).tangent_angles([0.1, 0.2, 0.3], 2).round(3)
            array([1.571, 0.   , 1.871])
        """
        theta = self.check(theta)
        node = integer("k", k, 0, self.nparams - 1) + 1
        assignment = np.zeros(self.nparams)
        for down in range(self.nparams.bit_length() - node.bit_length() + 1):
            below = slice((node << down) - 1, ((node + 1) << down) - 1)
            assignment[below] = theta[below]
        assignment[node - 1] += math.pi / 2
        path = node >> np.arange(node.bit_length() - 1)
        assignment[(path >> 1) - 1] = (path & 1) * (math.pi / 2)
        return assignment

    def jacobian(self, theta: ArrayLike) -> Any:
        """∂x_a/∂θ_k (Theorem 6) as a scipy sparse array, with one entry a leaf in each layer.

        Args:
            theta: The `nparams` angles.

        Returns:
            A `scipy.sparse.csc_array` with a row for each amplitude and a column for each angle.

        Example:
            >>> qh.HopfChart(1).jacobian([np.pi / 6]).toarray().round(3)
            array([[-0.5  ],
                   [ 0.866]])
        """
        from scipy.sparse import csc_array

        size = self.dimension
        nlayers = len(self.layers)
        require_memory(40 * nlayers * size, f"the Jacobian on {self.nqubits} qubits")
        frame = self.frame(theta)
        blocks = []
        for part in map(self.layer_slice, self.layers):
            tangents = frame.tangents(part).reshape(part.stop - part.start, -1)
            blocks.append(tangents * frame.flow[part, None])
        lengths = np.concatenate([[0], *(np.full(len(block), block.shape[1]) for block in blocks)])
        entries = np.concatenate([block.ravel() for block in blocks])
        rows = np.tile(np.arange(size), nlayers)
        return csc_array((entries, rows, lengths.cumsum()), (size, self.nparams))


def chart_for(nqubits: int, amplitudes: Array) -> HopfChart:
    """It is complex if their type is."""
    return HopfChart(nqubits, "complex" if amplitudes.dtype.kind == "c" else "real")


def checked_chart(chart: Any) -> HopfChart:
    if not isinstance(chart, HopfChart):
        raise InputError(f"chart must be a HopfChart, such as HopfChart(4), not {shown(chart)}", "chart")
    return chart
