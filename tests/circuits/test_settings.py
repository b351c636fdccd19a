import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import KINDS, execute, hopf_state, random_state, two_qubit_gates, wild_angles

import qibo_hopf as qh
from qibo_hopf.circuits.compilation.gate_counts import closed_form, model_cnots, model_count

SYNTHESES = ("schedule", "compact")
PAPER_TABLE = """
0000 0000 1000 1      0000 1000 0100 2      0000 1100 0010 4      0000 1110 0001 8,16,17
0010 0000 0001 9,18,19    0100 0000 0010 5      0100 0010 0001 10,20,21   1000 0000 0100 3
1000 0100 0010 6      1000 0110 0001 12,24,25   0110 0000 0001 11,22,23   1010 0000 0001 13,26,27
1100 0000 0010 7      1100 0010 0001 14,28,29   1110 0000 0001 15,30,31
"""


@pytest.mark.parametrize("kind", KINDS)
def test_schedule_is_the_papers_table(kind):
    rows = np.reshape(PAPER_TABLE.split(), (-1, 4))
    for gate, (ctrl, anti, targ, index) in zip(qh.schedule(4, kind), rows, strict=True):
        indices = tuple(map(int, index.split(",")))
        assert (gate.ctrl, gate.anti, gate.targ) == (int(ctrl, 2), int(anti, 2), int(targ, 2))
        assert gate.index == (indices if kind == "complex" and len(indices) == 3 else indices[0])


@pytest.mark.parametrize("n", range(1, 8))
def test_schedule_is_algorithm_1(n):
    size = 2**n
    rows = [(0, size - 2 ** (n - i), 2 ** (n - 1 - i), 2**i) for i in range(n)]
    by_weight = [[x for x in range(size) if x.bit_count() == k] for k in range(n + 1)]
    for k in range(1, n):
        pairs = sorted((max(a for a in by_weight[k] if a < b), -b) for b in by_weight[k + 1])  # FindPairs
        counts = [sum(a == key for a, _ in pairs) for key in sorted({a for a, _ in pairs})]
        anti = [2**c - 2**i for c in counts for i in range(c, 0, -1)]
        rows += [(a, mask, -b - a, (size + a) // (2 * (-b - a))) for (a, b), mask in zip(pairs, anti)]
    assert [(g.ctrl, g.anti, g.targ, g.index) for g in qh.schedule(n)] == rows


@pytest.mark.parametrize("backend", ["numpy", "qibojit"])
@pytest.mark.parametrize("synthesis", SYNTHESES)
@pytest.mark.parametrize("kind", KINDS)
def test_state_circuits_give_the_amplitudes_with_their_global_phase(kind, synthesis, backend, rng):
    for n in range(1, 7):
        chart = qh.HopfChart(n, kind)
        for theta in (wild_angles(rng, chart), rng.integers(-2, 3, chart.nparams) * np.pi / 2):
            assert_allclose(
                execute(qh.state_circuit(chart, theta, synthesis), backend), hopf_state(theta, n), atol=1e-13
            )


@pytest.mark.parametrize("kind", KINDS)
def test_prepare_on_sparse_tiny_and_large_states(kind, rng):
    phase = 1j if kind == "complex" else -1
    for state in (
        [0, 0, 0, phase],
        [1, 1e-310 * phase, 1e-200, 0],
        [1, 0, 0, 0, 0, 0, 0, phase],
        random_state(rng, 10, kind),
    ):
        assert_allclose(execute(qh.prepare(state, normalize=True)), state / np.linalg.norm(state), atol=1e-13)
    with pytest.raises(ValueError, match="not normalised"):
        qh.prepare([1, phase])


@pytest.mark.parametrize("synthesis", SYNTHESES)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_settings_against_their_definitions(n, kind, synthesis, rng):
    chart = qh.HopfChart(n, kind)
    for theta in (wild_angles(rng, chart), np.zeros(chart.nparams)):
        baseline, *indexed = qh.gradient_settings(chart, theta, synthesis)
        psi = hopf_state(theta, n)
        assert (baseline.kind, baseline.layer, baseline.ancilla) == ("baseline", None, None)
        assert [(s.kind, s.layer) for s in indexed] == [(k, d) for d in chart.layers for k in ("tangent", "branch")]
        for setting in indexed:
            count = 2 ** (n if setting.layer == "phase" else setting.layer)
            rows = [hopf_state(chart.tangent_angles(theta, count - 1 + r), n) for r in range(count)]
            expected = np.ravel([[psi, row] for row in rows] if setting.kind == "branch" else rows)
            ancilla = [] if setting.ancilla is None else [setting.ancilla]
            order = [*setting.index_qubits, *ancilla, *setting.data_qubits]
            found = execute(setting.circuit).reshape([2] * len(order)).transpose(order).ravel()
            assert_allclose(found, expected / np.linalg.norm(expected), atol=1e-13)


def test_indexed_circuits_have_a_few_gates_a_node(rng):
    chart = qh.HopfChart(7, "complex")
    for setting in qh.gradient_settings(chart, wild_angles(rng, chart)):
        assert sum(bool(gate.parameters) for gate in setting.circuit.queue) <= 2.5 * chart.dimension


@pytest.mark.parametrize(
    ("kind", "counts"), [("real", [4, 24, 100, 360, 1168, 3360]), ("complex", [4, 24, 100, 360, 1300, 3900])]
)
def test_cnot_model_of_the_emitted_gates_meets_the_closed_form(kind, counts, rng):
    for n, expected in enumerate(counts, start=2):
        chart = qh.HopfChart(n, kind)
        gates = qh.state_circuit(chart, wild_angles(rng, chart)).queue
        assert sum(model_cnots(len(g.control_qubits), promoted="u3" in g.name) for g in gates) == expected
        assert closed_form(n, is_complex=chart.is_complex) == expected


def test_cnot_model_of_the_four_qubit_settings():
    counts = [model_count(setting.gates()) for setting in qh.gradient_settings(qh.HopfChart(4), np.ones(15))]
    assert (counts[1::2], counts[2::2]) == ([100, 230, 462, 714], [460, 696, 980, 1192])


@pytest.mark.parametrize(("kind", "most"), [("real", 30), ("complex", 60)])
def test_compact_circuits_are_small_and_have_one_skeleton(kind, most, rng):
    for n in range(1, 8):
        chart = qh.HopfChart(n, kind)
        assert len(two_qubit_gates(qh.state_circuit(chart, wild_angles(rng, chart), "compact"))) == 2**n - n - 1
    chart = qh.HopfChart(4, kind)
    wild, zero = (
        [two_qubit_gates(setting.circuit) for setting in qh.gradient_settings(chart, theta, "compact")]
        for theta in (wild_angles(rng, chart), np.zeros(chart.nparams))
    )
    assert wild == zero and max(map(len, wild)) <= most
