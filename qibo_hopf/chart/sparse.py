"""The inverse map of a sparse state, which never touches the empty subtrees."""

import numpy as np

from ..base.arrays import Array
from ..base.sparse_state import SparseState
from .chart import HopfChart


def sparse_angles(chart: HopfChart, state: SparseState) -> tuple[Array, Array]:
    """The ascending indices and the values of `chart.angles`. All its other angles are 0."""
    nodes = state.states
    lengths = np.abs(state.values) if chart.is_complex else state.values.real
    layers = [(chart.dimension - 1 + nodes, np.angle(state.values + 0.0))] if chart.is_complex else []
    for depth in reversed(range(chart.nqubits)):
        parents, which = np.unique(nodes >> 1, return_inverse=True)
        left, right = children = np.zeros((2, parents.size))
        children[nodes & 1, which] += lengths
        layers.append(((1 << depth) - 1 + parents, np.arctan2(right, left)))
        nodes, lengths = parents, np.hypot(left, right)
    indices, angles = map(np.concatenate, zip(*reversed(layers)))
    return indices, np.where(angles < 0, angles + 2 * np.pi, angles) % (2 * np.pi)
