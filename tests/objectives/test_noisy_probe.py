import functools
import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import KINDS, dense, derivative, hopf_state, random_terms, wild_angles
from scipy.linalg import expm, solve_continuous_lyapunov

import qibo_hopf as qh
from qibo_hopf.objectives.noisy_probe import dephasing_and_damping

QFI_CARD = "ansatz: {nqubits: 4}\nobjective: {type: qfi, %s}\n"


def collective_z(nqubits):
    return " + ".join(f"0.5 Z{qubit}" for qubit in range(nqubits))


def dense_information(state, generator, kraus):
    """Tr(ρL²), with the channel written out, ρ′ by differences, and L from its Lyapunov equation."""
    products = [functools.reduce(np.kron, each) for each in itertools.product(kraus, repeat=int(np.log2(state.size)))]

    def rho(phase):
        vectors = [product @ expm(-1j * phase[0] * generator) @ state for product in products]
        return sum(np.outer(vector, vector.conj()) for vector in vectors)

    logarithmic = solve_continuous_lyapunov(rho([0]), 2 * (rho([1e-5]) - rho([-1e-5])) / 2e-5)
    return np.trace(rho([0]) @ logarithmic @ logarithmic).real


@pytest.mark.parametrize("kind", KINDS)
def test_any_generator_and_channel_against_dense_algebra(kind, rng):
    chart, generator = qh.HopfChart(3, kind), dense(random_terms(rng, 3, 5))
    kraus = np.linalg.qr(rng.normal(size=(6, 4)).view(complex))[0].reshape(3, 2, 2)
    objective, theta = qh.QFI(generator, channel=kraus), wild_angles(rng, chart)
    found = qh.gradient(objective, chart, theta)
    assert found.fisher_information == pytest.approx(dense_information(hopf_state(theta, 3), generator, kraus), 1e-7)
    assert_allclose(found.coordinate, derivative(lambda x: qh.value(objective, chart, x).value, theta), atol=1e-7)


def test_without_noise_it_is_the_pure_states(rng):
    chart, generator = qh.HopfChart(3, "complex"), dense(random_terms(rng, 3, 5))
    theta = wild_angles(rng, chart)
    pure, mixed = (qh.gradient(qh.QFI(generator, channel=each), chart, theta) for each in (None, [np.eye(2)]))
    assert mixed.fisher_information == pytest.approx(pure.fisher_information)
    assert_allclose(mixed.sphere, pure.sphere, atol=1e-9)


def test_the_product_and_ghz_states_have_their_closed_forms():
    chart, objective = qh.HopfChart(4), qh.QFI(collective_z(4), channel=dephasing_and_damping(0.15, 0.2))
    product, ghz = (chart.angles(state / np.linalg.norm(state)) for state in (np.ones(16), np.eye(16)[[0, 15]].sum(0)))
    coherence = 0.7**2 * 0.8
    assert qh.value(objective, chart, product).fisher_information == pytest.approx(4 * coherence)
    assert qh.value(objective, chart, ghz).fisher_information == pytest.approx(
        32 * coherence**4 / (1 + 0.8**4 + 0.2**4)
    )


@pytest.mark.parametrize(("noise", "best"), [("dephasing: 0.15", 2.376766), ("damping: 0.2", 9.731753)])
@pytest.mark.parametrize("start", ["random", "0000"])
def test_the_best_probe(start, noise, best, run_card, no_report):
    result = run_card(QFI_CARD % noise, "--set", f"ansatz.initial={start}")
    assert result["fisher_information"] == pytest.approx(best, abs=1e-6) and not result["warnings"]


@pytest.mark.parametrize(
    ("card", "cause"),
    [
        (QFI_CARD % "dephasing: 1.5", "line 2: objective.dephasing: dephasing is a chance"),
        (QFI_CARD % "damping: -0.1", "objective.damping"),
        (QFI_CARD % "dephasing: 0.1" + "gradient: {estimator: reverse}", "type: ramsey"),
        (QFI_CARD % "dephasing: 0.1" + "task: gradient\ntarget: {noise: {readout: 0.1}}", "type: ramsey"),
        (QFI_CARD.replace("4", "11") % "damping: 0.1", "at most 10 qubits"),
        (QFI_CARD.replace("qfi", "ramsey") % "damping: 0.1", "belongs to type: qfi"),
    ],
)
def test_a_runcard_is_refused_with_the_cause(card, cause, cli, tmp_path):
    (tmp_path / "card.yml").write_text(card)
    done = cli("check", "card.yml")
    assert done.code == 2 and cause in done.err


def test_bad_channels_and_shots_are_refused():
    for channel, cause in ((np.eye(2), "list of 2 × 2"), ("Z", "list of 2 × 2"), ([0.9 * np.eye(2)], "keep the trace")):
        with pytest.raises(qh.InputError, match=cause):
            qh.QFI("Z0", channel=channel)
    objective, chart = qh.QFI("Z0", channel=[np.eye(2)]), qh.HopfChart(1)
    for call in (lambda: qh.value(objective, chart, [0.5], 100), lambda: qh.gradient_plan(objective, chart, [0.5])):
        with pytest.raises(qh.InputError, match="RamseyCFI"):
            call()
