"""Two-qubit gates of state preparation, ours beside the peers': `python benchmarks/gates.py [peers] [fits]`.

It needs the `benchmarks` extra. Every circuit is simulated, and one that misses its state does not count.
"""

import functools
import itertools
import os
import sys
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

os.environ["QIBO_LOG_LEVEL"] = "5"

import numpy as np
from measure import DATA, agree, chosen, print_table, random_state, seconds

import qibo_hopf as qh
from qibo_hopf.circuits.compilation.chip import Chip
from qibo_hopf.circuits.compilation.gate_counts import two_qubit_count
from qibo_hopf.circuits.compilation.natives import Compiled
from qibo_hopf.circuits.synthesis.wiring import Wiring
from qibo_hopf.kernels.gate_product import GateProduct

LARGEST_INFIDELITY = 1e-9


class Case(NamedTuple):
    name: str
    state: np.ndarray
    encoders: dict[str, Callable] | None = None
    """Qibo's encoders for just this kind of state."""

    @property
    def nqubits(self) -> int:
        return self.state.size.bit_length() - 1


def on(nqubits: int, indices, values=1.0) -> np.ndarray:
    state = np.zeros(2**nqubits, np.asarray(values).dtype)
    state[indices] = values
    return state / np.linalg.norm(state)


def dicke(nqubits: int, weight: int) -> np.ndarray:
    return on(nqubits, np.bitwise_count(np.arange(2**nqubits)) == weight)


def product(nqubits: int, kind: str = "real", seed: int = 0) -> np.ndarray:
    return functools.reduce(np.kron, [random_state(1, kind, seed + qubit) for qubit in range(nqubits)])


def h2_ground_state() -> np.ndarray:
    matrix = (qh.PauliSum.read(DATA / "h2.txt") @ np.eye(16)).real
    return np.linalg.eigh(matrix)[1][:, 0].round(14)


def cases() -> Iterator[Case]:
    from qibo.models import encodings

    yield Case("Basis", on(8, 0b10110010), {"comp_basis_encoder": lambda: encodings.comp_basis_encoder("10110010")})
    factors = np.array([random_state(1, "real", qubit) for qubit in range(8)])
    angles = 2 * np.arctan2(factors[:, 1], factors[:, 0])
    yield Case("Product", product(8), {"phase_encoder": lambda: encodings.phase_encoder(8, data=angles)})
    yield Case("GHZ", on(8, [0, -1]), {"ghz_state": lambda: encodings.ghz_state(8)})
    yield Case("H2", h2_ground_state())
    for n, weight in ((4, 1), (8, 1), (4, 2), (6, 3), (8, 2), (8, 4)):
        encoders = {
            f"dicke_state(all_to_all={flag})": functools.partial(encodings.dicke_state, n, weight, flag)
            for flag in (False, True)
        }
        if weight == 1:
            encoders["unary_encoder"] = functools.partial(encodings.unary_encoder, n, data=np.ones(n))
        yield Case("W" if weight == 1 else f"Dicke, weight {weight}", dicke(n, weight), encoders)
    yield Case("8 random amplitudes", on(8, np.random.default_rng(0).choice(2**8, 8, replace=False), random_state(3)))
    yield Case("Random real", random_state(4))
    for n in (4, 5, 6, 8):
        yield Case("Random complex", random_state(n, "complex"))


def ours(state: np.ndarray, edges: list, synthesis: str, seed: int = 0) -> tuple[int, int, float]:
    """The two-qubit gates and the pulses on a chip, and the time that the synthesis took."""
    nqubits = state.size.bit_length() - 1
    chart = qh.HopfChart(nqubits, "complex" if np.iscomplexobj(state) else "real")
    setting = qh.gradient_settings(chart, chart.angles(state), synthesis)[0]
    chip = Chip.from_edges(edges)
    start = time.process_time()
    gates = tuple(setting.gates(Wiring(chip, seed)))
    taken = time.process_time() - start
    agree(GateProduct(gates, nqubits)(on(nqubits, 0)), state, 1e-10)
    compiled = Compiled(gates, nqubits, chip)
    natives = compiled.body + compiled.ending()
    return two_qubit_count(natives), sum(1 for gate in natives if gate.name == "GPI2"), taken


def qiskit_methods(case: Case) -> dict[str, Callable]:
    from qiskit.circuit.library import StatePreparation

    return {"StatePreparation": lambda: StatePreparation(case.state).definition}


def qclib_methods(case: Case) -> dict[str, Callable]:
    from qclib import state_preparation

    def build(name: str, data) -> Callable:
        return lambda: getattr(state_preparation, f"{name}Initialize")(data).definition

    methods = {name: build(name, case.state) for name in ("LowRank", "BaaLowRank", "UCGE")}
    if 2 * np.count_nonzero(case.state) <= case.state.size:
        keyed = {f"{index:0{case.nqubits}b}": case.state[index] for index in np.flatnonzero(case.state)}
        methods["Merge"] = lambda: build("Merge", keyed)().reverse_bits()
        methods["Pivot"] = build("Pivot", keyed)
    return methods


def qibo_methods(case: Case) -> dict[str, Callable]:
    from qibo.backends import NumpyBackend
    from qibo.models import encodings
    from qiskit import QuantumCircuit

    def translated(encoder: Callable) -> QuantumCircuit:
        circuit = QuantumCircuit(case.nqubits)
        for gate in encoder().decompose().queue:
            matrix = np.asarray(gate.matrix(NumpyBackend()))
            circuit.unitary(matrix, [case.nqubits - 1 - qubit for qubit in reversed(gate.qubits)])
        return circuit

    parametrization = "mottonen-complex" if np.iscomplexobj(case.state) else "mottonen"
    encoders = {"binary_encoder": lambda: encodings.binary_encoder(case.nqubits, parametrization, case.state)}
    if np.count_nonzero(case.state) <= 16 < case.state.size or case.name == "H2":
        pairs = [(f"{index:0{case.nqubits}b}", case.state[index]) for index in np.flatnonzero(case.state)]
        encoders["sparse_encoder"] = lambda: encodings.sparse_encoder(pairs)
    return {
        name: functools.partial(translated, encoder) for name, encoder in (encoders | (case.encoders or {})).items()
    }


def transpiled_count(circuit, state: np.ndarray, edges: list | None, level: int) -> int | None:
    """The CNOTs, if the transpiled circuit gives the state up to a phase. Its layout is free, as ours is on a chip."""
    from qiskit import transpile
    from qiskit.quantum_info import Statevector

    coupling = edges and [list(pair) for edge in edges for pair in (edge, edge[::-1])]
    done = transpile(
        circuit, basis_gates=["u", "cx"], coupling_map=coupling, optimization_level=level, seed_transpiler=0
    )
    n = done.num_qubits
    places = done.layout.final_index_layout() if done.layout else range(n)
    found = Statevector(done).data.reshape([2] * n).transpose([n - 1 - place for place in reversed(places)]).ravel()
    return done.count_ops().get("cx", 0) if 1 - abs(np.vdot(found, state)) ** 2 < LARGEST_INFIDELITY else None


def best_of(methods: dict[str, Callable], case: Case, line: list) -> str:
    """The least counts, all-to-all and on a line, over the methods and Qiskit's optimization levels."""
    counts: tuple[list, list] = ([], [])
    for name, method in methods.items():
        try:
            circuit = method()
            for found, edges in zip(counts, (None, line)):
                by_level = [transpiled_count(circuit, case.state, edges, level) for level in range(4)]
                found += [(count, name) for count in by_level if count is not None]
                if None in by_level:
                    print(f"  {name}, on {'a line' if edges else 'all'}: wrong state, {by_level}", file=sys.stderr)
        except Exception as error:
            print(f"  {name} failed: {error!r}", file=sys.stderr)
    print(f"  best: {[min(found, default=None) for found in counts]}", file=sys.stderr)
    return "; ".join(str(min(found)[0]) if found else "–" for found in counts)


def peers() -> None:
    rows = []
    for case in cases():
        print(f"{case.name}, {case.nqubits} qubits ...", file=sys.stderr)
        line = list(itertools.pairwise(range(case.nqubits)))
        graphs = list(itertools.combinations(range(case.nqubits), 2)), line
        own = ["; ".join(str(ours(case.state, edges, name)[0]) for edges in graphs) for name in ("shortest", "compact")]
        theirs = [best_of(methods(case), case, line) for methods in (qiskit_methods, qclib_methods, qibo_methods)]
        rows.append([case.name, case.nqubits, *own, *theirs])
    print_table(["State", "Qubits", "`shortest`", "`compact`", "Qiskit", "qclib", "Qibo"], rows)


def shapes(nqubits: int) -> list[list[tuple[int, int]]]:
    """A star, a line and a ring."""
    line = list(itertools.pairwise(range(nqubits)))
    return [[(0, leaf) for leaf in range(1, nqubits)], line, [*line, (nqubits - 1, 0)]]


def nearly_degenerate(kind: str, seed: int) -> np.ndarray:
    """A state with structure, moved by 1e-2 to 1e-10 in a random direction."""
    pairs = np.kron(random_state(2, kind, seed), random_state(2, kind, seed + 1))
    centres = [on(4, 5), product(4, kind, seed), on(4, [0, -1]), h2_ground_state(), dicke(4, 1), dicke(4, 2), pairs]
    distance = 10 ** np.random.default_rng(seed).uniform(-10, -2)
    state = centres[seed % len(centres)] + distance * random_state(4, kind, seed)
    return state / np.linalg.norm(state)


def sparse(kind: str, seed: int) -> np.ndarray:
    """With 2 to 11 of its 16 amplitudes left."""
    kept = np.random.default_rng(seed).choice(16, 2 + seed % 10, replace=False)
    return on(4, kept, random_state(4, kind, seed)[kept])


def fits(count: int = 100) -> None:
    """The longest fit on each shape, and how many of `count` were that long."""
    families = {
        "Random": functools.partial(random_state, 4),
        "Nearly degenerate": nearly_degenerate,
        "Sparse": sparse,
        "Five qubits, random": functools.partial(random_state, 5),
    }
    rows = []
    for (family, draw), kind in itertools.product(families.items(), ("real", "complex")):
        row = [f"{family}, {kind}"]
        pulses, times = [], []
        for edges in shapes(draw(kind, 0).size.bit_length() - 1):
            lengths, npulses, taken = zip(*(ours(draw(kind, seed), edges, "shortest", seed) for seed in range(count)))
            row.append(f"{max(lengths)} ({lengths.count(max(lengths))})")
            pulses += npulses
            times += taken
        rows.append([*row, f"{np.mean(pulses):.0f}", seconds(float(np.median(times)))])
    print_table(["States", "Star", "Line", "Ring", "Mean pulses", "Median time"], rows)


if __name__ == "__main__":
    for benchmark in chosen(peers, fits):
        benchmark()
