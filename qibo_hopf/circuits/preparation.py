"""The Qibo circuits that users ask for by themselves: of given amplitudes, and with θ as their parameters."""

from collections.abc import Iterable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from ..base.arrays import Array, checked_seed
from ..base.errors import InputError, about, choice, shown
from ..base.gates import Gate
from ..base.limits import require_memory
from ..base.sparse_state import SparseState
from ..chart import HopfChart, chart_for, checked_chart
from ..chart.amplitudes import count_qubits, normalized, normalized_sparse
from .compilation.chip import Chip
from .compilation.gate_counts import two_qubit_count
from .settings import SYNTHESES
from .synthesis.interface import BYTES_PER_NODE, Synthesis
from .synthesis.registers import Registers
from .synthesis.shortest.graphs import Graph
from .synthesis.shortest.pinning import pinned, pinned_gates
from .synthesis.sparse import WIDEST_SEARCHED, sparse_circuits
from .synthesis.wiring import Wiring


def _graph(connectivity: Any, nqubits: int) -> Graph:
    """The given edges among the state's qubits. A networkx graph, as Qibo's transpiler takes, gives its edges."""
    with about("connectivity"):
        chip = Chip.from_edges(getattr(connectivity, "edges", connectivity))
    for name in chip.names:
        if isinstance(name, bool) or not hasattr(name, "__index__") or int(name) < 0:
            message = f"connectivity must number the qubits from 0, as the circuit does, but it has {shown(name)}"
            raise InputError(message, "connectivity")
    graph = Graph.induced(tuple((int(chip.names[a]), int(chip.names[b])) for a, b in chip.edges), range(nqubits))
    if not graph.is_connected:
        raise InputError(
            f"connectivity must connect the state's qubits, 0 to {nqubits - 1}, but among those it has only the "
            f"pairs {shown([list(edge) for edge in graph.edges])}: number the qubits that you use from 0",
            "connectivity",
        )
    return graph


def prepare(
    amplitudes: ArrayLike | Mapping[str, complex],
    synthesis: str = "compact",
    normalize: bool = False,
    connectivity: Any = None,
    seed: int | None = 0,
) -> Any:
    """A Qibo circuit that takes |0…0⟩ to the given amplitudes, global phase included.

    Args:
        amplitudes: 2^n real or complex numbers, with qubit 0 as the most significant bit, or a map from bit
            strings to them. A map's circuit grows with its entries, and not with 2^n.
        synthesis: "compact" (2^n − n − 1 two-qubit gates), "shortest" (the fewest that we can find for this
            state, right to 1e-10) or "schedule" (the paper's multi-controlled rotations).
        normalize: Whether to divide by any norm. Otherwise it must be within 1e-3 of 1.
        connectivity: The pairs of qubits that may share a gate, as a list or a networkx graph. They must connect
            the qubits 0 to n − 1; pairs with other qubits are not used. Every qubit ends in its own place.
        seed: Picks one of the equally short circuits that "shortest" can fit.

    Returns:
        A `qibo.Circuit` on n qubits, without measurements.

    Example:
        >>> line = [[0, 1], [1, 2]]
        >>> ghz = qh.prepare([1, 0, 0, 0, 0, 0, 0, 1], "shortest", normalize=True, connectivity=line)
        >>> [gate.qubits for gate in ghz.queue if len(gate.qubits) == 2]
        [(0, 1), (1, 2)]
    """
    from ..base.qibo_gates import to_qibo

    with about("amplitudes"):
        state = (normalized_sparse if isinstance(amplitudes, Mapping) else normalized)(amplitudes, any_norm=normalize)
    nqubits = state.nqubits if isinstance(state, SparseState) else count_qubits(state)
    chosen = SYNTHESES[choice("synthesis", synthesis, SYNTHESES)]
    graph = None if connectivity is None else _graph(connectivity, nqubits)
    seed = checked_seed(seed)
    if not isinstance(state, SparseState):
        return to_qibo(_dense_gates(state, chosen, graph, seed), nqubits)
    circuits = [pinned_gates(gates, graph) if graph else gates for gates in sparse_circuits(state, chosen, seed)]
    if nqubits <= WIDEST_SEARCHED and (graph or chosen.shorten):
        circuits.append(list(_dense_gates(state.dense(), chosen, graph, seed)))
    return to_qibo(min(circuits, key=two_qubit_count), nqubits)


def _dense_gates(state: Array, chosen: Synthesis, graph: Graph | None, seed: int) -> Iterable[Gate]:
    chart = chart_for(count_qubits(state), state)
    registers = Registers.of(0, False, chart.nqubits)
    chip = Chip.from_edges(graph.edges) if graph and graph.edges else None
    wiring = Wiring(chip, seed, is_pinned=chip is not None)

    def unrouted(vector: Array) -> Iterable[Gate]:
        return chosen.state_gates(chart, chart.angles(vector), registers.data)

    def tree_gates() -> Iterable[Gate]:
        """Made only if they are read: a state with structure may be too large for them."""
        ngates = chart.dimension if graph is None else chosen.growth**chart.nqubits
        require_memory(BYTES_PER_NODE * ngates, f"a circuit on {chart.nqubits} qubits")
        yield from unrouted(state) if graph is None else pinned(unrouted, state, graph)

    return chosen.shorten(tree_gates(), registers, state.view, wiring) if chosen.shorten else tree_gates()


def ansatz(chart: HopfChart, synthesis: str = "schedule", **options: Any) -> Any:
    """A Qibo circuit whose parameters are θ itself, for `qibo.models.VQE` and the like. It starts at θ = 0.

    `set_parameters(theta)` makes it prepare `chart.state(theta)`, and `get_parameters()` gives θ as a flat list.
    That still holds after `copy`, `+`, `on_qubits`, `fuse`, pickling and adding gates. The parameters of added
    trainable gates follow θ. `invert` and `decompose` give fixed circuits for the present θ. Qibo's
    `parameter_shift` does not hold for θ, and is refused: use `gradient`. In "schedule" synthesis θ may be a
    tensor of PyTorch or JAX, so the circuit can be differentiated on qiboml's backends and trained in its models.

    Args:
        chart: The chart, real or complex.
        synthesis: "schedule" (the paper's multi-controlled rotations) or "compact" (one- and two-qubit gates).
        **options: For `qibo.Circuit`, such as `density_matrix=True`.

    Returns:
        A `qibo.Circuit` without measurements.

    Example:
        >>> circuit = qh.ansatz(qh.HopfChart(2))
        >>> circuit.set_parameters([0.1, 0.2, 0.3])
        >>> circuit.get_parameters()
        [0.1, 0.2, 0.3]
    """
    from .hopf_circuit import Circuit

    chart = checked_chart(chart)
    name = choice("synthesis", synthesis, SYNTHESES)
    if SYNTHESES[name].shorten:
        fixed = " or ".join(other for other in SYNTHESES if not SYNTHESES[other].shorten)
        message = f"the gates of {name} change with the state, so it has no parameters: use {fixed}, or state_circuit"
        raise InputError(message, "synthesis")
    require_memory(BYTES_PER_NODE * chart.dimension, f"a circuit on {chart.nqubits} qubits")
    return Circuit.of(chart, SYNTHESES[name], **options)
