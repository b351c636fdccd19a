import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import KINDS, dense, derivative, execute, hopf_state, random_state, text_of, wild_angles
from scipy.linalg import expm, hadamard
from scipy.sparse.linalg import aslinearoperator

import qibo_hopf as qh
from qibo_hopf.base.qibo_gates import to_qibo
from qibo_hopf.objectives import STRESS_TASKS

COLLECTIVE = {"ZII": 0.5, "IZI": 0.5, "IIZ": 0.5}
GENERAL = {"ZZI": 0.4, "XIY": -0.7, "IXI": 0.3, "III": 2.0}
EVEN = np.diag([1, 0, 0, 1, 0, 1, 1, 0])


def mean(matrix, state):
    return np.vdot(state, matrix @ state).real


def readout_circuit():
    from qibo import Circuit, gates

    circuit = Circuit(3)
    circuit.add(
        [
            gates.RX(0, 0.4),
            gates.CNOT(2, 0),
            gates.fSim(2, 1, 0.3, 0.9),
            gates.RY(1, 1.1).controlled_by(2, 0),
            gates.H(2),
        ]
    )
    return circuit


def ramsey(terms, readout, delta=None):
    def probability(state, phi):
        return mean(EVEN, readout @ expm(-1j * phi * dense(terms)) @ state)

    def cost(state):
        step, p = delta or 1e-5, probability(state, 0.3)
        slope = (probability(state, 0.3 + step) - probability(state, 0.3 - step)) / (2 * step)
        return 1 / (slope**2 / (p * (1 - p)) + 0.5)

    return cost


def qfi(terms):
    return lambda state: 1 / (4 * (mean(dense(terms) @ dense(terms), state) - mean(dense(terms), state) ** 2) + 0.5)


def case(name):
    """An objective on three qubits, and its cost by dense algebra."""
    a, b, in_x = dense(GENERAL), dense(COLLECTIVE), hadamard(8) / np.sqrt(8)
    if name == "ramsey, own readout":
        unitary = np.asarray(readout_circuit().unitary())
        return qh.RamseyCFI(text_of(GENERAL), readout=readout_circuit(), eta=0.5), ramsey(GENERAL, unitary)
    return {
        "energy": (qh.Energy(text_of(GENERAL)), lambda state: mean(a, state)),
        "chain rule": (
            qh.ChainRule(
                [text_of(GENERAL), b], lambda m: np.sin(m[0]) * m[1], lambda m: [np.cos(m[0]) * m[1], np.sin(m[0])]
            ),
            lambda state: np.sin(mean(a, state)) * mean(b, state),
        ),
        "qfi": (qh.QFI(text_of(COLLECTIVE), eta=0.5), qfi(COLLECTIVE)),
        "qfi, matrix": (qh.QFI(a, eta=0.5), qfi(GENERAL)),
        "ramsey": (qh.RamseyCFI(text_of(COLLECTIVE), phi=0.3, eta=0.5), ramsey(COLLECTIVE, in_x)),
        "ramsey, difference": (qh.RamseyCFI(b, delta=0.2, eta=0.5), ramsey(COLLECTIVE, in_x, 0.2)),
    }[name]


CASES = ["energy", "chain rule", "qfi", "qfi, matrix", "ramsey", "ramsey, difference", "ramsey, own readout"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", CASES)
def test_exact_and_sampled_gradients_against_finite_differences(name, kind, rng):
    (objective, cost), chart = case(name), qh.HopfChart(3, kind)
    theta = wild_angles(rng, chart)
    expected = derivative(lambda angles: cost(hopf_state(angles, 3)), theta, 1e-4)
    exact = qh.gradient(objective, chart, theta)
    assert exact.value == pytest.approx(cost(hopf_state(theta, 3)), abs=1e-8)
    assert_allclose(exact.coordinate, expected, atol=1e-5)
    sampled = qh.gradient(objective, chart, theta, "symmetric", 10**11, qh.Simulator("numpy"), seed=1)
    assert sampled.coordinate_error.max() < 1e-2 * np.abs(expected).max()
    assert (np.abs(sampled.coordinate - exact.coordinate) <= 5 * sampled.coordinate_error).all()
    assert abs(sampled.value - exact.value) <= 5 * sampled.value_error


def test_the_centred_difference_takes_three_readouts():
    assert len(qh.RamseyCFI(text_of(COLLECTIVE), delta=0.1).readouts) == 3


@pytest.mark.parametrize("estimator", ["exact", "signed-branch"])
def test_certain_parity_gives_no_nan(estimator):
    chart = qh.HopfChart(2)
    for state in ([0.5, 0.5, 0.5, 0.5], [0.5, -0.5, 0.5, -0.5]):
        found = qh.gradient(qh.RamseyCFI("0.5 Z0 + 0.5 Z1", phi=0.0), chart, chart.angles(state), estimator, seed=1)
        assert np.isfinite([found.value, found.value_error, *found.coordinate, *found.coordinate_error]).all()
        assert found.value > 1 / 4 - 3 * found.value_error  # no more information than the Heisenberg limit


def test_a_centred_difference_that_overshoots_is_flagged():
    generator, chart = "0.32 Z0 X1 - 0.1 X0 Y1 + 0.08 Y0 Y1 + 0.37 Y0", qh.HopfChart(2, "complex")
    objective = qh.RamseyCFI(generator, delta=0.1)
    with pytest.warns(qh.HopfWarning, match="overshoots"):
        result = qh.minimize(objective, chart, seed=0)
    assert objective.fisher_information(result.value) > np.ptp(np.linalg.eigvalsh(objective.generator @ np.eye(4))) ** 2
    for call in (qh.gradient, qh.gradient_plan):
        with pytest.warns(qh.HopfWarning, match="overshoots"):
            call(objective, chart, result.theta)


@pytest.mark.parametrize("constant", [0, 1e8])
def test_the_constant_of_a_matrix_free_generator_changes_no_information(constant):
    objective = qh.QFI(aslinearoperator(np.diag([1.0, 0, 0, -1]) + constant * np.eye(4)))
    chart = qh.HopfChart(2)
    for estimator in ("exact", "symmetric", "reverse"):
        found = qh.gradient(objective, chart, chart.angles([0.6, 0, 0, 0.8]), estimator, seed=1)
        assert abs(found.value - 1 / (4 * (1 - 0.28**2) + 1e-6)) < 1e-7 + 4 * found.value_error


@pytest.mark.parametrize("kind", KINDS)
def test_reverse_serves_the_qfi(kind, rng):
    objective, chart = qh.QFI("2 + X0 + 0.5 Z0 Z1 + 0.3 Y0 Y1"), qh.HopfChart(2, kind)
    theta = rng.uniform(0, 3, chart.nparams)
    exact, found = qh.gradient(objective, chart, theta), qh.gradient(objective, chart, theta, "reverse", 10**9, seed=1)
    assert np.linalg.norm(found.sphere - exact.sphere) < 3 * found.sphere_error < 0.01 * np.linalg.norm(exact.sphere)


def test_a_real_chart_warns_of_complex_observables():
    for objective in (qh.QFI("X0 + Y0 + Y1"), qh.ChainRule(["Y0 + Z1"], np.sum, np.ones_like)):
        with pytest.warns(qh.HopfWarning, match="may miss its minimum"):
            qh.minimize(objective, qh.HopfChart(2), max_steps=1)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n", range(2, 9))
def test_heisenberg_limit(n, kind):
    generator = " + ".join(f"0.5 Z{qubit}" for qubit in range(n))
    for objective in (qh.QFI(generator), qh.RamseyCFI(generator)):
        for initial in (None, "0" * n):
            result = qh.minimize(objective, qh.HopfChart(n, kind), initial, seed=n)
            assert objective.fisher_information(result.value) == pytest.approx(n**2, rel=1e-8)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("task", STRESS_TASKS)
def test_stress_tasks_against_their_formulas(task, kind, rng):
    objective, chart = qh.StressTask(task, 3, kind, seed=4), qh.HopfChart(3, kind)
    scrambler, (a, b) = np.asarray(to_qibo(objective.scrambler, 3).unitary()), objective.labels
    assert a != b and np.abs(scrambler.imag).any() == (kind == "complex")
    assert np.abs(execute(to_qibo(objective.scrambler, 3))).max() < 0.99
    state = random_state(rng, 3, kind)
    p, g = np.abs(scrambler.conj().T @ state) ** 2, objective.readouts[0].values[0]
    if task == "qfi-extremal":
        assert (g[a], g[b]) == (-1, 1) and np.abs(np.delete(g, [a, b])).max() <= 0.8
    expected = {
        "parent": 1 - p[a],
        "hamming": sum(p[x] * (x ^ a).bit_count() / 3 for x in range(8)),
        "small-gap": 1 - p[a] - 0.99 * p[b],
        "single-fisher": 1 - p[a] ** 2,
        "qfi-extremal": 1 - (p @ g**2 - (p @ g) ** 2),
        "balanced-fisher": 0.25 + np.log((np.exp(-20 * p[a] ** 2) + np.exp(-20 * p[b] ** 2)) / 2) / 20,
    }[task]
    theta = chart.angles(state)
    exact = qh.gradient(objective, chart, theta)
    assert exact.value == pytest.approx(expected)
    assert_allclose(exact.coordinate, derivative(lambda t: qh.gradient(objective, chart, t).value, theta), atol=1e-8)
    sampled = qh.gradient(objective, chart, theta, "signed-branch", 10**11, qh.Simulator("tree"), seed=1)
    assert_allclose(sampled.coordinate, exact.coordinate, atol=1e-3)


def test_observables_given_as_text_are_widened_to_the_widest():
    chart, objective = qh.HopfChart(2), qh.ChainRule(["Z0", "Z1"], lambda m: m[0] + 3 * m[1], lambda m: [1, 3])
    assert qh.gradient(objective, chart, chart.angles([0, 1, 0, 0])).value == pytest.approx(1 - 3)


def test_bad_objectives():
    chart = qh.HopfChart(1)
    for call, message in [
        (lambda: qh.ChainRule([np.eye(2), "Z1"], sum, np.ones_like), "same nqubits"),
        (lambda: qh.gradient(qh.ChainRule(["Z0"], sum, lambda m: [1, 2]), chart, [0.1]), "df must return 1"),
        (lambda: qh.gradient(qh.ChainRule(["Z0"], lambda m: np.nan, np.ones_like), chart, [0.1]), "finite"),
        (lambda: qh.QFI("Z0", eta=0), "above zero"),
        (lambda: qh.RamseyCFI("Z0", readout="Q"), "X, Y or Z"),
        (lambda: qh.RamseyCFI("Z0", readout="X" * 70), "X, Y or Z"),
        (lambda: qh.RamseyCFI("Z 1", readout=readout_circuit()), "on 1 qubits"),
        (lambda: qh.gradient(qh.PauliSum.parse("Z0"), chart, [0.1]), "Energy"),
        (lambda: qh.gradient(qh.Energy("Z1"), chart, [0.1]), "2 qubits"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
