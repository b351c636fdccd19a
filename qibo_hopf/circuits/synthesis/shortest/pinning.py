"""Circuits for a graph on which qubit q must end in place q, as `prepare` promises. The global phase is kept."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from ....base.arrays import Array
from ....base.gates import Gate, cnot, on_qubits
from ...compilation.gate_counts import two_qubit_count
from ...compilation.lowering import lower
from ...compilation.routing import Route, distances, route
from .entanglement import as_matrix
from .graphs import Graph, outer_qubits


def _route(gates: Sequence[Gate], graph: Graph) -> Route:
    skeleton = tuple((gate.controls[0], gate.target) for gate in gates if gate.controls)
    return route(skeleton, graph.nqubits, tuple(range(graph.nqubits)), graph.edges)


def _swap(a: int, b: int) -> list[Gate]:
    """The first two of these are enough if `b` is |0⟩, and the last two are a CNOT and then the swap."""
    return [cnot(a, b), cnot(b, a), cnot(a, b)]


def _routed(gates: Sequence[Gate], found: Route) -> Iterator[Gate]:
    # One-qubit gates wait with their logical qubit, so a place stays |0⟩ until a two-qubit gate needs it.
    waiting: list[list[Gate]] = [[] for _ in found.final]
    steps = iter(found.steps)
    for gate in gates:
        if not gate.controls:
            waiting[gate.target].append(gate)
            continue
        *moves, (kind, a, b) = next(steps)
        for move in moves:
            swap = _swap(move.first, move.second)
            yield from swap[:2] if move.kind == "move" else swap
        for qubit, place in zip(gate.qubits, (a, b)):
            yield from on_qubits(waiting[qubit], {qubit: place})
            waiting[qubit] = []
        if kind == "gate":
            yield Gate(gate.name, b, (), (a,))
        elif gate.name == "X":
            yield from _swap(a, b)[1:]
        else:
            yield from (Gate("H", b), *_swap(a, b)[1:], Gate("H", a))
    for rest in waiting:
        yield from on_qubits(rest, found.final)


def _homeward(final: Sequence[int], homes: Sequence[int], graph: Graph) -> Iterator[Gate]:
    """Swaps that take each qubit q from `final[q]` to `homes[q]`, settling the graph from its rim inwards."""
    bound_for = dict(zip(final, homes))
    unsettled = list(range(graph.nqubits))
    while len(unsettled) > 1:
        home = unsettled[outer_qubits(graph.among(unsettled))[0]]
        edges = tuple(edge for edge in graph.edges if set(edge) <= set(unsettled))
        away = distances(tuple(unsettled), edges)[home]
        here = next(place for place in unsettled if bound_for[place] == home)
        while here != home:
            nearer = next(place for place in away if away[place] < away[here] and graph.joins(place, here))
            yield from _swap(here, nearer)
            bound_for[here], bound_for[nearer] = bound_for[nearer], bound_for[here]
            here = nearer
        unsettled.remove(home)


def _delivered(gates: Sequence[Gate], homes: Sequence[int], graph: Graph) -> list[Gate]:
    found = _route(gates, graph)
    return [*_routed(gates, found), *_homeward(found.final, homes, graph)]


def pinned(gates_of: Callable[[Array], Iterable[Gate]], state: Array, graph: Graph) -> list[Gate]:
    """A synthesis's circuit for a state, with every two-qubit gate on an edge.

    The router leaves the qubits permuted. So the state is also synthesised with its qubits permuted beforehand:
    if that has the same skeleton, it ends with every qubit at home and takes no swap more.
    """
    gates = list(lower(gates_of(state)))
    if all(graph.joins(*gate.qubits) for gate in gates if gate.controls):
        return gates
    final = _route(gates, graph).final
    permuted = list(lower(gates_of(as_matrix(state, final).ravel())))
    circuits = _delivered(gates, range(graph.nqubits), graph), _delivered(permuted, final, graph)
    return min(circuits, key=two_qubit_count)
