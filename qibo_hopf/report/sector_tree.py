"""The small tree of a sector, with the real bit strings or occupations on its leaves."""

import numpy as np

from ..base.arrays import Array
from ..base.sparse_state import SparseState
from ..chart import HopfChart
from ..sectors import Sector
from .drawing import Panel, grid
from .state_figures import angle_box, branch, ink_for

_MOST_LEAVES = 32
_MOST_LAYERS = 6


def _is_of_one_spin(sector: Sector) -> bool:
    return bool(sector.leaves.vectors.nnz > sector.dimension)


def _label(sector: Sector, leaf: int) -> str:
    """A bit string or, where leaves mix determinants, the electrons in each orbital."""
    bits = f"{sector.leaves.picked(np.array([leaf])).states[0]:0{sector.full_chart.nqubits}b}"
    if not _is_of_one_spin(sector):
        return bits
    return "".join(str(int(up) + int(down)) for up, down in zip(bits[::2], bits[1::2]))


def _angles(sector: Sector, amplitudes: Array, depth: int) -> Array:
    """Those of the small tree's top layers."""
    if depth < sector.nqubits:
        masses = np.bincount(sector.places >> (sector.nqubits - depth), np.abs(amplitudes) ** 2, 1 << depth)
        return HopfChart(depth).angles(np.sqrt(masses))
    return sector.chart.angles(sector.placed(amplitudes))


def _caption(sector: Sector, depth: int) -> str:
    caption = f"The sector has {sector}. "
    if sector.is_packed:
        caption += "Its leaves are numbered from the left, and the qubits named hold that number. "
    else:
        caption += "Each row splits on the qubit named, and the other bits follow from these. "
    caption += "A box holds a free angle of the small tree, and a node with one branch is frozen. "
    caption += "A branch is as wide as its probability, which stands under each leaf"
    if _is_of_one_spin(sector):
        caption += (
            ", beside the electrons in each orbital. Leaves of the same occupations couple their spins differently"
        )
    caption += "."
    if depth < sector.nqubits:
        caption += f" These are the top {depth} layers: a leaf shows its likeliest state, and how many more it holds."
    return caption


def sector_tree(sector: Sector, state: SparseState) -> Panel:
    amplitudes = sector.leaves.coordinates(state)
    probabilities = np.abs(amplitudes) ** 2

    def nodes(layer: int) -> Array:
        """That of each leaf."""
        return sector.places >> (sector.chart.nqubits - layer)

    layers = range(min(sector.nqubits, _MOST_LAYERS) + 1)
    depth = max(layer for layer in layers if np.unique(nodes(layer)).size <= _MOST_LEAVES)
    theta = _angles(sector, amplitudes, depth)
    ends, across = np.unique(nodes(depth), return_inverse=True)
    label_height = 0.08 * len(_label(sector, 0)) + 0.7
    figure, (axes,) = grid(1, height=0.6 + 0.6 * depth + label_height)

    def place(members: Array) -> float:
        return float(across[members].min() + across[members].max()) / 2

    for layer in range(depth + 1):
        for node in np.unique(nodes(layer)):
            members = nodes(layer) == node
            mass = probabilities[members].sum()
            if layer:
                branch(axes, place(nodes(layer - 1) == node >> 1), place(members), layer, mass)
            if layer == depth:
                likeliest = np.flatnonzero(members)[probabilities[members].argmax()]
                others = f" +{members.sum() - 1}" if members.sum() > 1 else ""
                words = f"{mass:.3f}  {_label(sector, likeliest)}{others}"
                style = {"rotation": 90, "family": "monospace", "fontsize": 8.5, "color": ink_for(mass)}
                axes.text(place(members), -layer - 0.2, words, ha="center", va="top", **style)
            elif np.unique(nodes(layer + 1)[members]).size == 2:
                angle_box(axes, place(members), layer, f"{theta[(1 << layer) - 1 + node]:.2f}", mass)
        if layer < depth:
            qubit = sector.hull.pivots[layer] if sector.hull else layer
            axes.text(-0.9, -layer, f"qubit {qubit}", ha="right", va="center", fontsize=8.5)
    axes.set(xlim=(-1.5, ends.size - 0.3), ylim=(-depth - 0.3, 0.3))
    axes.axis("off")
    return Panel("tree", "Hopf tree of the sector", _caption(sector, depth), figure)
