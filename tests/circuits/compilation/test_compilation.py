import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import KINDS, LINE, STAR, execute, wild_angles
from scipy.stats import unitary_group

import qibo_hopf as qh
from qibo_hopf.base.gates import Gate, inverse, unitary_gates
from qibo_hopf.base.qibo_gates import to_qibo
from qibo_hopf.circuits.compilation.chip import Chip
from qibo_hopf.circuits.compilation.gate_counts import depth, two_qubit_count
from qibo_hopf.circuits.compilation.natives import Compiled, folded
from qibo_hopf.circuits.compilation.routing import route
from qibo_hopf.kernels.gate_product import GateProduct

GRID = [(q, q + 1) for q in range(9) if q % 3 < 2] + [(q, q + 3) for q in range(6)]
CHIPS = {
    "star": Chip.from_edges(STAR),
    "line": Chip.from_edges(LINE),
    "grid": Chip.from_edges(GRID),
    "mixed natives": Chip(
        "mixed", tuple(range(5)), {(1, 0): "X", (1, 2): "iSWAP", (3, 2): "Z", (3, 4): "X"}, tuple(range(5))
    ),
}


def fidelity(compiled, chip, expected, scale=1):
    gates = list(folded(compiled.body + compiled.ending(), scale))
    for gate in gates:
        chip.check(gate)
    width, measured = len(chip.names), compiled.measured
    state = np.moveaxis(execute(to_qibo(gates, width)).reshape([2] * width), measured, range(len(measured)))
    return abs(np.vdot(expected, state.reshape(len(expected), -1)[:, 0]))  # the other qubits are back in |0⟩


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("edges", "count"), [(STAR, 13), (LINE, 16), (LINE[:3], 16)])
def test_four_qubit_state_routes_below_qiskits_15_and_19(edges, count, kind, rng):
    chart, chip = qh.HopfChart(4, kind), Chip.from_edges(edges)
    theta = wild_angles(rng, chart)
    compiled = Compiled(qh.gradient_settings(chart, theta, "compact")[0].gates(), 4, chip)
    assert two_qubit_count(compiled.body) <= count
    assert fidelity(compiled, chip, chart.state(theta)) == pytest.approx(1, abs=1e-11)


@pytest.mark.parametrize("synthesis", ["schedule", "compact"])
@pytest.mark.parametrize("name", CHIPS)
def test_native_circuits_make_the_same_states_also_folded(name, synthesis, rng):
    chart, chip = qh.HopfChart(2, "complex"), CHIPS[name]
    for setting, scale in zip(qh.gradient_settings(chart, wild_angles(rng, chart), synthesis), itertools.cycle((3, 1))):
        compiled = Compiled(setting.gates(), setting.nqubits, chip)
        assert fidelity(compiled, chip, execute(setting.circuit), scale) == pytest.approx(1, abs=1e-10)
        assert two_qubit_count(folded(compiled.body, 5)) == 5 * two_qubit_count(compiled.body)


@pytest.mark.parametrize("width", [1, 2, 3])
def test_any_unitary_becomes_gates_and_natives(width):
    unitary = unitary_group.rvs(2**width, random_state=width)
    gates = unitary_gates(unitary, range(width))
    assert_allclose(GateProduct(gates, width)(np.eye(2**width)).T, unitary, atol=1e-13)
    assert_allclose(GateProduct(inverse(gates), width)(unitary.T), np.eye(2**width), atol=1e-13)
    assert fidelity(Compiled(gates, width, CHIPS["line"]), CHIPS["line"], unitary[:, 0]) == pytest.approx(1, abs=1e-10)


def test_nothing_is_searched_or_moved_where_every_pair_is_coupled(rng, monkeypatch):
    monkeypatch.setattr("qibo_hopf.kernels.routing.cheapest", None)
    chart, chip = qh.HopfChart(5), Chip.complete(5)
    theta = wild_angles(rng, chart)
    compiled = Compiled(qh.gradient_settings(chart, theta, "compact")[0].gates(), 5, chip)
    assert compiled.measured == (0, 1, 2, 3, 4) and two_qubit_count(compiled.body) == 2**5 - 5 - 1
    assert fidelity(compiled, chip, chart.state(theta)) == pytest.approx(1, abs=1e-11)


def test_a_skeleton_is_routed_once(h2, rng):
    route.cache_clear()
    qh.gradient(
        h2, qh.HopfChart(4), rng.random(15), nshots=1000, target=qh.Simulator(connectivity=STAR, synthesis="compact")
    )
    assert route.cache_info().misses == 1


@pytest.mark.parametrize(
    "gate", [Gate("RZ", 2, (0.1,), (0,)), Gate("Z", 1, (), (0,)), Gate("Z", 0, (), (2,)), Gate("H", 0)]
)
def test_gates_that_the_chip_lacks_are_caught(gate):
    with pytest.raises(RuntimeError, match="not a native gate"):
        CHIPS["star"].check(gate)


def test_depth_agrees_with_qibos(rng):
    setting = qh.gradient_settings(qh.HopfChart(3), rng.random(7), "compact")[-1]
    assert depth(setting.gates()) == setting.circuit.depth
