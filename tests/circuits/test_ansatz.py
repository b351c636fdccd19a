"""`ansatz` against Qibo itself."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qibo import Circuit, gates, hamiltonians
from qibo.backends import NumpyBackend
from qibo.derivative import finite_differences, parameter_shift
from qibo.models import VQE
from qibo.models.encodings import binary_encoder
from qibo.noise import NoiseModel, PauliError
from qibo.transpiler import NativeGates, Unroller
from reference import KINDS, execute, hopf_state, random_state, wild_angles

import qibo_hopf as qh

SYNTHESES = ("schedule", "compact")
BACKEND = NumpyBackend()


@pytest.fixture(params=[(kind, synthesis) for kind in KINDS for synthesis in SYNTHESES], ids="-".join)
def case(request, rng):
    """An ansatz on three qubits, the θ that it is set to, and another."""
    kind, synthesis = request.param
    chart = qh.HopfChart(3, kind)
    circuit = qh.ansatz(chart, synthesis)
    theta = wild_angles(rng, chart)
    circuit.set_parameters(theta)
    return circuit, theta, wild_angles(rng, chart)


def assert_speaks(circuit, theta):
    assert circuit.get_parameters() == circuit.get_parameters("flatlist") == list(theta)
    assert_allclose(execute(circuit), hopf_state(theta, circuit.nqubits), atol=1e-13)


@pytest.mark.parametrize("synthesis", SYNTHESES)
@pytest.mark.parametrize("kind", KINDS)
def test_the_parameters_are_theta(kind, synthesis, rng):
    for n in range(1, 6):
        chart = qh.HopfChart(n, kind)
        circuit = qh.ansatz(chart, synthesis)
        assert_speaks(circuit, np.zeros(chart.nparams))
        for theta in (wild_angles(rng, chart), rng.integers(-2, 3, chart.nparams) * np.pi / 2):
            given = theta.copy()
            circuit.set_parameters(given)
            given[:] = 0  # optimizers reuse their arrays
            assert_speaks(circuit, theta)
        circuit.set_parameters([(angle,) for angle in -theta])  # Qibo's own form
        assert_allclose(execute(circuit, "qibojit"), hopf_state(-theta, n), atol=1e-13)


@pytest.mark.parametrize(
    ("derive", "is_shared"),
    [
        (lambda circuit: circuit.copy(), True),
        (lambda circuit: circuit.fuse(), True),
        (lambda circuit: circuit + Circuit(3), True),
        (lambda circuit: Circuit(3) + circuit, True),
        (lambda circuit: circuit.copy(deep=True), False),
        (copy.deepcopy, False),
        (lambda circuit: pickle.loads(pickle.dumps(circuit)), False),
    ],
    ids=["copy", "fuse", "add", "added to", "deep", "deepcopy", "pickle"],
)
def test_derived_circuits_speak_theta(case, derive, is_shared):
    circuit, theta, other = case
    derived = derive(circuit)
    assert_speaks(derived, theta)
    derived.set_parameters(other)
    assert_speaks(derived, other)
    assert_speaks(circuit, other if is_shared else theta)
    assert_allclose(execute(Circuit.from_dict(circuit.raw)), execute(circuit), atol=1e-13)


def test_added_gates_keep_theta_and_their_parameters_follow_it(case):
    circuit, theta, other = case
    added = [gates.H(0), gates.RX(1, 0.1), gates.U3(2, 0.2, 0.3, 0.4)]
    circuit.add(added)
    assert circuit.get_parameters() == [*theta, 0.1, 0.2, 0.3, 0.4]
    with pytest.raises(qh.InputError, match="and then the 4 of the gates added"):
        circuit.set_parameters(other)
    circuit.set_parameters([*other, 0.5, 0.6, 0.7, 0.8])
    tail = Circuit(3)
    tail.add([gates.H(0), gates.RX(1, 0.5), gates.U3(2, 0.6, 0.7, 0.8)])
    assert_allclose(execute(circuit), tail.unitary(BACKEND) @ hopf_state(other, 3), atol=1e-13)


def test_a_sum_of_two_has_both_thetas(case):
    circuit, theta, other = case
    second = circuit.copy(deep=True)
    both = circuit + second
    both.set_parameters([*other, *theta])
    assert_speaks(circuit, other)
    assert_speaks(second, theta)
    assert both.get_parameters() == [*other, *theta]


def test_a_noisy_ansatz_speaks_theta(rng):
    chart = qh.HopfChart(2)
    noise = NoiseModel()
    noise.add(PauliError([("X", 1e-9)]), gates.RY)
    circuit = qh.ansatz(chart, density_matrix=True)
    noisy = noise.apply(circuit)
    assert noisy.ngates > circuit.ngates
    theta = wild_angles(rng, chart)
    noisy.set_parameters(theta)
    state = hopf_state(theta, 2)
    assert_allclose(BACKEND.execute_circuit(noisy).state(), np.outer(state, state), atol=1e-7)


def test_rewritten_circuits_are_fixed_and_refuse_theta(case):
    circuit, theta, other = case
    inverse = circuit.invert()
    decomposed = circuit.decompose()
    stored = Circuit.from_dict(circuit.raw)
    unrolled = Unroller(NativeGates.default(), backend=BACKEND)(circuit.copy(deep=True))
    circuit.set_parameters(other)
    for fixed in (inverse, decomposed, stored, unrolled):
        with pytest.raises(ValueError, match="parameters"):
            fixed.set_parameters(other)
    state = hopf_state(theta, 3)
    assert_allclose(inverse.unitary(BACKEND)[0], state.conj(), atol=1e-13)
    assert abs(np.vdot(execute(decomposed), state)) == pytest.approx(1, abs=1e-12)  # Qibo drops a U3's phase
    assert_allclose(execute(stored), state, atol=1e-13)


def test_theta_stays_theta_inside_a_larger_circuit(case):
    circuit, theta, other = case
    big = Circuit(4)
    big.add(gates.RY(2, 0.4))
    big.add(circuit.on_qubits(3, 0, 1))

    def assert_holds(angle, theta):
        assert big.get_parameters("flatlist") == [angle, *theta]
        parts = hopf_state(theta, 3).reshape(2, 2, 2), [np.cos(angle / 2), np.sin(angle / 2)]
        assert_allclose(execute(big, "qibojit"), np.einsum("dab,c->abcd", *parts).ravel(), atol=1e-13)

    assert_holds(0.4, theta)
    big.set_parameters([0.9, *other])
    assert_holds(0.9, other)
    assert_speaks(circuit, theta)
    big = pickle.loads(pickle.dumps(big))
    big.set_parameters([0.1, *theta])
    assert_holds(0.1, theta)


def moved_again(big):
    bigger = Circuit(3)
    bigger.add(big.on_qubits(0, 1, 2))
    return bigger


@pytest.mark.parametrize(
    "derive",
    [Circuit.invert, moved_again, lambda big: big.copy(deep=True), lambda big: Circuit.from_dict(big.raw)],
    ids=["invert", "on_qubits", "deep", "raw"],
)
def test_what_is_rewritten_from_a_larger_circuit_refuses_theta(case, derive):
    circuit, theta, other = case
    big = moved_again(circuit)
    derived = derive(big)
    state = execute(derived)
    with pytest.raises(ValueError, match="parameters"):
        derived.set_parameters(other)
    assert_allclose(execute(derived), state)
    assert_allclose(execute(big), hopf_state(theta, 3), atol=1e-13)
    with pytest.raises(qh.InputError, match="shift does not hold"):
        parameter_shift(big, hamiltonians.TFIM(3, backend=BACKEND), 1)


def test_each_angle_has_a_trainable_gate(case):
    circuit, theta, other = case
    for gate, angle in zip(circuit.trainable_gates, other, strict=True):
        gate.parameters = angle
    assert_speaks(circuit, other)
    circuit.set_parameters(dict(zip(circuit.get_parameters("dict"), theta)))
    assert_speaks(circuit, theta)


def test_a_parameter_is_a_number_and_qibos_tuple(case):
    circuit, theta, _ = case
    parameters = circuit.get_parameters()
    assert [angle for parameter in parameters for angle in parameter] == np.array(parameters).tolist() == list(theta)
    assert gates.RY(0, parameters[0]).parameters == (theta[0],)


def test_gates_before_the_ansatz_have_their_parameters_after_theta(case):
    circuit, theta, _ = case
    first = Circuit(3)
    first.add(gates.RX(0, 0.25))
    assert (first + circuit).get_parameters() == (first + circuit).copy(deep=True).get_parameters() == [*theta, 0.25]


def test_qibos_derivatives_are_right_or_refused(case):
    circuit, theta, _ = case
    hamiltonian = hamiltonians.TFIM(3, h=0.7, backend=BACKEND)
    with pytest.raises(qh.InputError, match="parameter_shift does not hold"):
        parameter_shift(circuit, hamiltonian, 1)
    chart = qh.HopfChart(3, "real" if theta.size == 7 else "complex")
    exact = 2 * (chart.jacobian(theta).conj().T @ hamiltonian.matrix @ hopf_state(theta, 3)).real
    assert_allclose([finite_differences(circuit, hamiltonian, k) for k in range(theta.size)], exact, atol=1e-6)


@pytest.mark.parametrize("synthesis", SYNTHESES)
@pytest.mark.parametrize("kind", KINDS)
def test_vqe_returns_theta(kind, synthesis, rng):
    chart = qh.HopfChart(2, kind)
    ground = random_state(rng, 2, kind)
    hamiltonian = hamiltonians.Hamiltonian(2, -np.outer(ground, ground.conj()).astype(complex), backend=BACKEND)
    circuit = qh.ansatz(chart, synthesis)
    _, theta, _ = VQE(circuit, hamiltonian).minimize(rng.uniform(0.3, 1.2, chart.nparams), method="BFGS")
    assert abs(np.vdot(chart.state(theta), ground)) == pytest.approx(1, abs=1e-7)
    assert_speaks(circuit, theta)


def test_bad_input_is_refused_and_changes_nothing():
    chart = qh.HopfChart(2)
    circuit = qh.ansatz(chart)
    circuit.set_parameters([0.1, 0.2, 0.3])
    for bad in ([0.1, 0.2], 0.5, "abc", [0.1, 0.2, np.nan], [0.1, 0.2, 1j], ["a", "b", "c"]):
        with pytest.raises(qh.InputError):
            circuit.set_parameters(bad)
    assert_speaks(circuit, [0.1, 0.2, 0.3])
    circuit.queue[0].parameters = 1.0
    with pytest.raises(qh.InputError, match="changed by itself"):
        circuit.get_parameters()
    with pytest.raises(qh.InputError, match="use schedule or compact"):
        qh.ansatz(chart, "shortest")
    with pytest.raises(qh.InputError, match="must be a HopfChart"):
        qh.ansatz(2)


@pytest.mark.parametrize("n", range(1, 6))
def test_the_parameters_of_qibos_hopf_encoder_are_twice_theta(n, rng):
    chart = qh.HopfChart(n)
    state = random_state(rng, n, "real")
    encoder = binary_encoder(n, parametrization="hopf", data=state, backend=BACKEND)
    theirs = np.array(encoder.get_parameters("flatlist"))
    assert_allclose(chart.state(theirs / 2), state, atol=1e-9)
    assert_allclose(np.exp(0.5j * theirs), np.exp(1j * chart.angles(state)), atol=1e-9)
    theta = wild_angles(rng, chart)
    encoder.set_parameters(2 * theta)
    assert_allclose(execute(encoder), chart.state(theta), atol=1e-13)
