import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import KINDS, derivative, execute, hopf_state, random_state, wild_angles

import qibo_hopf as qh
from qibo_hopf import kernels

charts = pytest.mark.parametrize("chart", [qh.HopfChart(n, kind) for n in (1, 2, 4) for kind in KINDS], ids=repr)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("nqubits", [1, 2, 5, 6, 7, 8])
def test_state_is_the_product_along_each_path(nqubits, kind, rng):
    chart = qh.HopfChart(nqubits, kind)
    theta = wild_angles(rng, chart)
    assert_allclose(chart.state(theta), hopf_state(theta, nqubits), atol=1e-14)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("nqubits", [1, 3, 10, 16])
def test_round_trip_keeps_sign_and_phase_and_gives_canonical_angles(nqubits, kind, rng):
    chart, size = qh.HopfChart(nqubits, kind), 2**nqubits
    sparse = random_state(rng, nqubits, kind) * (rng.random(size) < 0.2)
    sparse[0] = -0.5
    for state in (random_state(rng, nqubits, kind), sparse / np.linalg.norm(sparse), -np.eye(1, size, size - 1)[0]):
        theta = chart.angles(state)
        assert_allclose(chart.state(theta), state, atol=1e-14, rtol=0)
        assert theta.min() >= 0 and theta.max() < 2 * np.pi
        assert theta[: (size if kind == "complex" else size // 2) - 1].max(initial=0) <= np.pi / 2


@pytest.mark.parametrize("scale", [1e-305, 1e-151, 1.0, 1e151, 1e305])
def test_radii_and_angles_match_numpy_to_rounding(scale, rng):
    eighths = np.arange(16)[:, None] * np.pi / 8
    turns = np.append(eighths + np.outer([1, -1], np.logspace(-15, -1, 50)).ravel(), rng.uniform(0, 7, 5000))
    values, angles = scale * rng.uniform(0.1, 10, turns.size) * np.exp(1j * turns), np.empty(turns.size)
    assert_allclose(kernels.tree.to_polar(values, angles), np.abs(values), rtol=5e-16)
    assert_allclose(angles, np.angle(values) % (2 * np.pi), rtol=7e-16)


def test_empty_subtrees_get_the_angle_zero_whatever_the_sign_of_zero():
    assert qh.HopfChart(2).angles([-0.0, -0.0, 0, 1]).tolist() == [np.pi / 2, 0, np.pi / 2]


@pytest.mark.parametrize("tiny", [1e-300, 1e-310])
def test_tiny_amplitudes_survive(tiny):
    chart, state = qh.HopfChart(2), [1, 0, 3 * tiny, -4 * tiny]
    assert_allclose(chart.state(chart.angles(state)), state, rtol=1e-10)


@charts
def test_jacobian_and_metric_against_finite_differences(chart, rng):
    for theta in (wild_angles(rng, chart), np.zeros(chart.nparams), rng.integers(-2, 3, chart.nparams) * np.pi / 2):
        expected = derivative(lambda angles: hopf_state(angles, chart.nqubits), theta)
        assert_allclose(chart.jacobian(theta).toarray(), expected, atol=1e-8)
        assert_allclose(np.diag(chart.metric(theta)), (expected.conj().T @ expected).real, atol=1e-8)
    assert chart.jacobian(theta).nnz == chart.dimension * len(chart.layers)


@charts
def test_tangents_are_an_orthonormal_frame_at_every_point(chart, rng):
    for theta in (wild_angles(rng, chart), np.zeros(chart.nparams)):
        frame = np.array([chart.tangent(theta, k) for k in range(chart.nparams)])
        clamped = [hopf_state(chart.tangent_angles(theta, k), chart.nqubits) for k in range(chart.nparams)]
        assert_allclose(frame, clamped, atol=1e-14)
        basis = np.vstack([chart.state(theta), frame])
        assert_allclose((basis.conj() @ basis.T).real, np.eye(chart.nparams + 1), atol=1e-14)
        vector, moments = random_state(rng, chart.nqubits, "complex"), rng.normal(size=chart.nparams)
        assert_allclose(chart.moments(theta, vector), (frame.conj() @ vector).real, atol=1e-14)
        assert_allclose(chart.lift(theta, moments), moments @ frame, atol=1e-14)


def test_tangent_assignments_of_the_papers_table(rng):
    chart = qh.HopfChart(4, "complex")
    theta, right = np.append(0, rng.random(31)), np.pi / 2
    rows = {
        5: {2: right, 5: theta[5] + right} | {j: theta[j] for j in (10, 11, 20, 21, 22, 23)},
        13: {1: right, 6: right, 13: theta[13] + right, 26: theta[26], 27: theta[27]},
        26: {1: right, 6: right, 26: theta[26] + right},
    }
    for j, row in rows.items():
        assert chart.tangent_angles(theta[1:], j - 1).tolist() == [row.get(i, 0) for i in range(1, 32)]


def test_threaded_passes_invert_each_other(rng):
    chart = qh.HopfChart(19)
    theta, moments = wild_angles(rng, chart), rng.normal(size=chart.nparams)
    assert_allclose(chart.moments(theta, chart.lift(theta, moments)), moments, atol=1e-12)


def test_qibos_binary_encoder_uses_the_same_tree(rng):
    from qibo.backends import NumpyBackend
    from qibo.models.encodings import binary_encoder

    state = random_state(rng, 4)
    circuit = binary_encoder(4, parametrization="hopf", data=state, backend=NumpyBackend())
    angles = [gate.parameters[0] / 2 for gate in circuit.queue if gate.parameters]
    assert_allclose(qh.HopfChart(4).state(angles), execute(circuit), atol=1e-12)


def test_rounded_amplitudes_are_accepted():
    chart = qh.HopfChart(1)
    assert_allclose(chart.state(chart.angles([0.5773, 0.81654])), [0.5773, 0.81654], atol=1e-4)


@pytest.mark.parametrize(
    ("amplitudes", "message"),
    [
        ([1, 1], "not normalised.*Divide"),
        ([1e200, 1e200], "not normalised"),
        ([np.nan, 1], "finite"),
        ([np.inf, 0], "finite"),
        ([0, 0], "all zero"),
        ([1, 0, 0], "2\\^n.*pad"),
        ([], "2\\^n"),
        ([1, 0, 0, 0], "nqubits 2"),
        ([0.6, 0.8j], "complex.*kind"),
        ([[1, 0]], "flat"),
        (["a", "b"], "numbers"),
    ],
)
def test_bad_amplitudes_say_what_is_wrong(amplitudes, message):
    with pytest.raises(ValueError, match=message):
        qh.HopfChart(1).angles(amplitudes)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qh.HopfChart(0), "at least 1"),
        (lambda: qh.HopfChart(2.5), "whole number"),
        (lambda: qh.HopfChart(63), "at most 62"),
        (lambda: qh.minimize(qh.Energy("Z61"), qh.HopfChart(62)), "memory"),
        (lambda: qh.HopfChart(2, "comlex"), "did you mean 'complex'"),
        (lambda: qh.HopfChart(2).state([0, 0]), "3 real angles"),
        (lambda: qh.HopfChart(1).state([np.nan]), "finite"),
        (lambda: qh.HopfChart(1).tangent([0], 1), "at most 0"),
        (lambda: qh.HopfChart(1).tangent_angles([0], -1), "at least 0"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()
