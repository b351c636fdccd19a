"""Place and route a skeleton of two-qubit gates on a coupling graph.

Qibo's Sabre charges three gates for every swap. State preparation allows cheaper moves, which this search
uses: a qubit needs no place until its first gate, moving into a place that is still |0⟩ costs two gates,
and a swap straight after a gate on the same pair costs one more.
"""

import functools
import heapq
import itertools
from collections.abc import Iterator
from typing import NamedTuple

Edges = tuple[tuple[int, int], ...]
_UNPLACED = -1
COSTS = {"gate": 1, "gate+swap": 2, "move": 2, "swap": 3}


class Operation(NamedTuple):
    """One of `COSTS` on two places. A move goes from `first` to the empty `second`."""

    kind: str
    first: int
    second: int


class Route(NamedTuple):
    steps: tuple[tuple[Operation, ...], ...]
    """For each gate of the skeleton, the moves and swaps before it, and then the gate."""
    final: tuple[int, ...]
    """Where each logical qubit ends."""


class _Path(NamedTuple):
    cost: int
    places: tuple[int, ...]
    operation: Operation | None = None
    previous: "_Path | None" = None

    def then(self, kind: str, first: int, second: int) -> "_Path":
        exchange = {} if kind == "gate" else {first: second, second: first}
        places = tuple(exchange.get(place, place) for place in self.places)
        return _Path(self.cost + COSTS[kind], places, Operation(kind, first, second), self)


def distances(nodes: tuple[int, ...], edges: Edges) -> dict[int, dict[int, int]]:
    """From each node to those that it can reach."""
    neighbours: dict[int, list[int]] = {node: [] for node in nodes}
    for a, b in edges:
        neighbours[a].append(b)
        neighbours[b].append(a)
    table = {}
    for source in nodes:
        reached = {source: 0}
        queue = [source]
        for node in queue:
            fresh = [other for other in dict.fromkeys(neighbours[node]) if other not in reached]
            reached.update(dict.fromkeys(fresh, reached[node] + 1))
            queue += fresh
        table[source] = reached
    return table


class _Search:
    def __init__(self, nodes: tuple[int, ...], edges: Edges, beam: int) -> None:
        self._nodes = nodes
        self._edges = edges
        self._beam = beam
        self._distance = distances(nodes, edges)

    def _bound(self, path: _Path, pair: tuple[int, int]) -> int:
        """The cost so far, and the least that brings the pair together."""
        first, second = (path.places[qubit] for qubit in pair)
        return path.cost + (0 if _UNPLACED in (first, second) else 2 * (self._distance[first][second] - 1))

    def _successors(self, path: _Path, pair: tuple[int, int]) -> Iterator[_Path]:
        taken = set(path.places)
        for qubit in [qubit for qubit in pair if path.places[qubit] == _UNPLACED][:1]:
            for node in (node for node in self._nodes if node not in taken):
                yield path._replace(places=(*path.places[:qubit], node, *path.places[qubit + 1 :]))
        for a, b in self._edges:
            if a in taken and b in taken:
                yield path.then("swap", a, b)
            elif a in taken or b in taken:
                yield path.then("move", *((a, b) if a in taken else (b, a)))

    def advance(self, paths: list[_Path], pair: tuple[int, int]) -> list[_Path]:
        """The cheapest layouts after one more gate: an A* search from all the layouts before it."""
        tie = itertools.count()
        heap = sorted((self._bound(path, pair), next(tie), path) for path in paths)
        seen = set()
        after: list[_Path] = []
        while heap and len(after) < 2 * self._beam:
            path = heapq.heappop(heap)[2]
            if path.places in seen:
                continue
            seen.add(path.places)
            first, second = (path.places[qubit] for qubit in pair)
            if _UNPLACED not in (first, second) and self._distance[first][second] == 1:
                after += [path.then("gate", first, second), path.then("gate+swap", first, second)]
            for successor in self._successors(path, pair):
                if successor.places not in seen:
                    heapq.heappush(heap, (self._bound(successor, pair), next(tie), successor))
        return after


@functools.lru_cache(maxsize=1024)
def route(skeleton: Edges, width: int, nodes: tuple[int, ...], edges: Edges) -> Route:
    """The route with the fewest two-qubit gates that was found, on a connected graph of `width` nodes or more.

    It is cached, so a skeleton is routed once however many angles are streamed through it. Up to five nodes
    and 100 gates the beam holds every layout; long circuits get a narrower one.
    """
    search = _Search(nodes, edges, beam=max(4, min(120, 12_000 // max(1, len(skeleton)))))
    paths = [_Path(0, (_UNPLACED,) * width)]
    for pair in skeleton:
        paths = search.advance(paths, pair)
    best = min(paths, key=lambda path: path.cost)
    operations: list[Operation] = []
    last: _Path | None = best
    while last and last.operation:
        operations.append(last.operation)
        last = last.previous
    steps, waiting = [], []
    for operation in reversed(operations):
        waiting.append(operation)
        if operation.kind.startswith("gate"):
            steps.append(tuple(waiting))
            waiting = []
    spare = (node for node in nodes if node not in best.places)
    return Route(tuple(steps), tuple(next(spare) if place == _UNPLACED else place for place in best.places))
