"""The small tree of a sector, with the real bit strings on its leaves."""

import numpy as np

from ..base.arrays import Array
from ..sectors import Sector
from .drawing import Panel, grid
from .state_figures import angle_box, branch, ink_for

_MOST_LEAVES = 24
_MOST_LAYERS = 6


def sector_tree(sector: Sector, theta: Array) -> Panel:
    full_chart = sector.full_chart
    state = full_chart.state(theta)
    amplitudes = state[sector.states]
    probabilities = np.abs(amplitudes) ** 2
    small_theta = sector.chart.angles(sector.restrict(state))

    def nodes(layer: int) -> Array:
        """That of each state."""
        return sector.leaves >> (sector.chart.nqubits - layer)

    layers = range(min(sector.nqubits, _MOST_LAYERS) + 1)
    depth = max(layer for layer in layers if np.unique(nodes(layer)).size <= _MOST_LEAVES)
    ends, across = np.unique(nodes(depth), return_inverse=True)
    label_height = 0.08 * full_chart.nqubits + 0.7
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
                largest = sector.states[members][probabilities[members].argmax()]
                others = f" +{members.sum() - 1}" if members.sum() > 1 else ""
                words = f"{mass:.3f}  {largest:0{full_chart.nqubits}b}{others}"
                style = {"rotation": 90, "family": "monospace", "fontsize": 8.5, "color": ink_for(mass)}
                axes.text(place(members), -layer - 0.2, words, ha="center", va="top", **style)
            elif np.unique(nodes(layer + 1)[members]).size == 2:
                angle_box(axes, place(members), layer, f"{small_theta[(1 << layer) - 1 + node]:.2f}", mass)
        if layer < depth:
            axes.text(-0.9, -layer, f"qubit {sector.pivots[layer]}", ha="right", va="center", fontsize=8.5)
    axes.set(xlim=(-1.5, ends.size - 0.3), ylim=(-depth - 0.3, 0.3))
    axes.axis("off")
    caption = (
        f"The sector has {sector}. Each row splits on the qubit named, and the other bits follow from these. "
        "A box holds a free angle of the small tree, and a node with one branch is frozen. "
        "A branch is as wide as its probability, which stands under each leaf."
    )
    if depth < sector.nqubits:
        caption += f" These are the top {depth} layers: a leaf shows its likeliest state, and how many more it holds."
    return Panel("tree", "Hopf tree of the sector", caption, figure)
