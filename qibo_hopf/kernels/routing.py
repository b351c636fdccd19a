"""The beam search of `circuits.compilation.routing`. A layout holds the place of each logical qubit."""

import heapq
from typing import Any

import numpy as np

from ..base.arrays import Array
from .threads import kernel

UNPLACED = -1
GATE, GATE_AND_SWAP, MOVE, SWAP, PLACE = range(5)
"""The kinds of step (kind, a, b). `PLACE` puts the logical qubit a on the place b; the others act on two places."""
_COSTS = (1, 2, 2, 3, 0)
"""The two-qubit gates of each kind."""


@kernel
def _after(layout: Array, kind: int, a: int, b: int) -> Array:
    after = layout.copy()
    if kind == PLACE:
        after[a] = b
    elif kind != GATE:
        for qubit, place in enumerate(layout):
            if place in (a, b):
                after[qubit] = a + b - place
    return after


@kernel
def _gap(layout: Array, pair: Array, distance: Array) -> int:
    """The places between the pair's qubits, or −1 if one has no place yet."""
    a, b = layout[pair[0]], layout[pair[1]]
    return -1 if UNPLACED in (a, b) else distance[a, b] - 1


@kernel
def _steps(layout: Array, pair: Array, nodes: Array, edges: Array) -> list[tuple[int, int, int]]:
    """Those that may bring the pair together."""
    qubit = pair[0] if layout[pair[0]] == UNPLACED else pair[1]
    steps = [(PLACE, qubit, node) for node in nodes if layout[qubit] == UNPLACED and node not in layout]
    for a, b in edges:
        if a in layout:
            steps.append((SWAP if b in layout else MOVE, a, b))
        elif b in layout:
            steps.append((MOVE, b, a))
    return steps


@kernel
def cheapest(skeleton: Array, width: int, nodes: Array, edges: Array, distance: Array, beam: int) -> tuple[Any, Array]:
    """The steps of the cheapest path, last first, and its last layout.

    Each gate takes an A* search from all the layouts before it, until `beam` of them have the pair together.
    """
    weights = 1_000_003 ** np.arange(width)  # of a hash: a clash might make a route longer, but never wrong
    taken = [(0, (PLACE, 0, UNPLACED))]  # each step after the index of the one before it
    layouts = [np.full(width, UNPLACED)]  # after each of them
    ends = [(0, 0, (PLACE, 0, UNPLACED))]  # the cost of a path, the index of its last step but one, and its last
    for pair in skeleton:
        heap = [
            (cost + _COSTS[MOVE] * max(0, _gap(_after(layouts[previous], *step), pair, distance)), order)
            for order, (cost, previous, step) in enumerate(ends)
        ]
        heapq.heapify(heap)
        paths, ends = ends, ends[:0]
        seen = set()
        while heap and len(ends) < 2 * beam:
            cost, previous, step = paths[heapq.heappop(heap)[1]]
            layout = _after(layouts[previous], *step)
            key = (layout * weights).sum()
            if key in seen:
                continue
            seen.add(key)
            index = len(taken)
            taken.append((previous, step))
            layouts.append(layout)
            if _gap(layout, pair, distance) == 0:
                for kind in (GATE, GATE_AND_SWAP):
                    ends.append((cost + _COSTS[kind], index, (kind, layout[pair[0]], layout[pair[1]])))
            for step in _steps(layout, pair, nodes, edges):
                gap = max(0, _gap(_after(layout, *step), pair, distance))
                heapq.heappush(heap, (cost + _COSTS[step[0]] + _COSTS[MOVE] * gap, len(paths)))
                paths.append((cost + _COSTS[step[0]], index, step))

    _, index, step = ends[np.argmin(np.array([end[0] for end in ends]))]
    final = _after(layouts[index], *step)
    steps = [step]
    while index:
        index, step = taken[index]
        steps.append(step)
    return [step for step in steps if step[0] != PLACE], final
