"""Pictures of a state: its Hopf tree and its amplitudes. Their size does not grow with the qubits."""

import math
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..chart import HopfChart
from .drawing import COLOURS, GREY, Panel, grid

_LAYERS_DRAWN = 4
_BARS = 32


def ink_for(mass: float) -> str:
    return "black" if mass >= 5e-4 else "#999999"


def branch(axes: Any, parent: float, child: float, layer: int, mass: float) -> None:
    """Between two places across the page, down to `layer`."""
    ends = [parent, child], [1 - layer, -layer]
    axes.plot(*ends, color="#d0d0d0", linewidth=0.8, zorder=1)
    axes.plot(*ends, color=COLOURS[0], linewidth=16 * mass, alpha=0.75, solid_capstyle="round", zorder=2)


def angle_box(axes: Any, x: float, layer: int, words: str, mass: float) -> None:
    box = {"boxstyle": "round", "fc": "white", "ec": GREY}
    axes.text(x, -layer, words, ha="center", va="center", fontsize=8.5, color=ink_for(mass), bbox=box, zorder=3)


def tree(chart: HopfChart, theta: Array) -> Panel:
    depth = min(chart.nqubits, _LAYERS_DRAWN)
    masses = [(np.abs(chart.state(theta)) ** 2).reshape(1 << depth, -1).sum(axis=1)]
    while masses[0].size > 1:
        masses.insert(0, masses[0].reshape(-1, 2).sum(axis=1))
    figure, (axes,) = grid(1, height=1.2 + 0.75 * depth)
    more = "…" if depth < chart.nqubits else ""
    for layer, layer_masses in enumerate(masses):
        for node, mass in enumerate(layer_masses):
            x = (node + 0.5) / (1 << layer)
            if layer:
                branch(axes, (node // 2 + 0.5) / (1 << layer - 1), x, layer, mass)
            if layer < depth:
                index = (1 << layer) + node
                angle_box(axes, x, layer, f"$\\theta_{{{index}}}$ = {theta[index - 1]:.3f}", mass)
            else:
                words = f"{node:0{depth}b}{more}\n{mass:.3f}"
                axes.text(x, -layer - 0.17, words, ha="center", va="top", fontsize=8.5, color=ink_for(mass))
    axes.set(xlim=(0, 1), ylim=(-depth - 0.7, 0.3))
    axes.axis("off")
    caption = "Each node sends cos² θ of its probability to the left (bit 0) and sin² θ to the right. "
    caption += "A branch is as wide as the probability that flows through it. Qubit 0 splits first. "
    caption += "The angles are numbered as in the paper, so θ₁ is theta[0]."
    if depth < chart.nqubits:
        caption += f" These are the top {depth} of {chart.nqubits} layers."
    return Panel("tree", "Hopf tree", caption, figure)


def amplitudes(chart: HopfChart, candidates: Array, state: Array) -> Panel:
    """Of some basis states, and their amplitudes."""
    sizes = np.abs(state)
    shown: Array = np.arange(state.size)
    if state.size > _BARS:
        shown = np.sort(np.argpartition(-sizes, _BARS)[:_BARS])
    places = np.arange(shown.size)
    nrows, height = (2, 1.9) if chart.is_complex else (1, 2.4)
    figure, axes = grid(nrows, columns=1, height=height + 0.07 * chart.nqubits, sharex=True)
    axes[0].bar(places, (sizes if chart.is_complex else state)[shown], color=COLOURS[0])
    axes[0].set_ylabel("magnitude" if chart.is_complex else "amplitude")
    caption = "Qubit 0 is the leftmost bit."
    if chart.is_complex:
        visible = sizes[shown] > 0.01 * sizes.max()
        phases = np.angle(state[shown] * state[sizes.argmax()].conjugate())
        phases[phases < 1e-6 - math.pi] = math.pi  # or rounding would draw equal phases at both ends
        axes[1].plot(places[visible], phases[visible], "o", color=COLOURS[1])
        axes[1].set_yticks([-math.pi, -math.pi / 2, 0, math.pi / 2, math.pi], ["−π", "−π/2", "0", "π/2", "π"])
        axes[1].set(ylabel="phase", ylim=(-3.6, 3.6))
        caption += " Phases are relative to the largest amplitude, and left out below 1% of it."
    rotation = 90 if shown.size * chart.nqubits > 64 else 0
    labels = [f"{index:0{chart.nqubits}b}" for index in candidates[shown]]
    axes[-1].set_xticks(places, labels, rotation=rotation, family="monospace", fontsize=8.5)
    if shown.size < candidates.size:
        share = np.square(sizes[shown]).sum()
        caption += f" These are the {shown.size} largest of {candidates.size:,}, "
        caption += f"and hold {100 * share:.4g}% of the probability."
    return Panel("amplitudes", "Amplitudes and phases" if chart.is_complex else "Amplitudes", caption, figure)
