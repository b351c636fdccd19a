"""The states that a problem lives on, and the way between their small tree and the full one."""

from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.gates import Gates
from ..chart import HopfChart
from .hull import Hull


def describe(dimension: int, nqubits: int, full_nqubits: int) -> str:
    plural = "" if dimension == 1 else "s"
    return f"{dimension:,} state{plural} on {nqubits} of {full_nqubits} qubits"


class Sector:
    """The basis states that an objective can reach from a start. `sector="auto"` finds one.

    Attributes:
        nqubits: The qubits that its circuits run on. It is 0 for a single state.
        dimension: The number of its basis states.
        states: Their indices on all the qubits, in ascending order.

    Example:
        >>> qh.minimize(qh.Energy("X0 X1 + Y0 Y1 + Z2"), qh.HopfChart(3), "100", sector="auto").sector
        <Sector of 2 states on 1 of 3 qubits>
    """

    def __init__(self, states: Array, full_chart: HopfChart) -> None:
        self.states = states
        self.full_chart = full_chart
        self.hull = Hull(states, full_chart.nqubits)
        self.nqubits = self.hull.rank
        self.dimension = int(states.size)
        self.pivots = self.hull.pivots
        self.chart = HopfChart(len(self.pivots), full_chart.kind)
        self.leaves = self.hull.leaves(states)
        self.live = np.zeros(self.chart.dimension, dtype=bool)
        self.live[self.leaves] = True

    def gates(self) -> Gates:
        """From a state on the `pivots` to the same on all the qubits."""
        return self.hull.gates()

    def restrict(self, vector: Array) -> Array:
        """The part of a full vector that lies in the sector, on the small chart."""
        small = np.zeros(self.chart.dimension, vector.dtype)
        small[self.leaves] = vector[self.states]
        return small

    def embed(self, small: Array) -> Array:
        vector = np.zeros(self.full_chart.dimension, small.dtype)
        vector[self.states] = small[self.leaves]
        return vector

    def overlaps(self, full_theta: Array, theta: Array) -> Any:
        """Re⟨e_k|f_j⟩ as a sparse array, for the tangents e of the full chart and f of the small one."""
        full = _tangents_on(self.states, self.full_chart, full_theta)
        return (full.conj().T @ _tangents_on(self.leaves, self.chart, theta)).real

    def __str__(self) -> str:
        return describe(self.dimension, self.nqubits, self.full_chart.nqubits)

    def __repr__(self) -> str:
        return f"<Sector of {self}>"


def _tangents_on(leaves: Array, chart: HopfChart, theta: Array) -> Any:
    """The entries of every unit tangent, a column each, on some leaves. A leaf has one in each layer."""
    from scipy.sparse import csr_array

    frame = chart.frame(theta)
    values, columns = [], []
    for layer in chart.layers:
        part = chart.layer_slice(layer)
        values.append(frame.tangents(part)[leaves])
        columns.append(part.start + (leaves >> (chart.nqubits - chart.depth(layer))))
    rows = np.tile(np.arange(leaves.size), len(values))
    return csr_array((np.concatenate(values), (rows, np.concatenate(columns))), shape=(leaves.size, chart.nparams))
