"""The shot-by-shot sampler of the indexed settings, against the distribution of their gates."""

import numpy as np
import pytest
from reference import KINDS, random_state, wild_angles
from scipy.stats import chisquare

import qibo_hopf as qh
from qibo_hopf.base.gates import Gate, cnot
from qibo_hopf.chart.subspace import Subspace
from qibo_hopf.circuits.settings import settings_in
from qibo_hopf.targets import Job
from qibo_hopf.targets.simulation import branches, tree

NSHOTS = 100_000
LIVE = np.array([1, 0, 1, 1, 0, 0, 1, 1], dtype=bool)  # it freezes nodes of the last layer but one, and of the last


@pytest.fixture
def shot_by_shot(monkeypatch):
    """Small trees take the path of large ones. Returns the settings that did."""
    served, sample = [], branches.sample
    monkeypatch.setattr(tree, "_AMPLITUDES_PER_SHOT", 0)
    monkeypatch.setattr(tree, "_AMPLITUDES_PER_CALL", 0)
    monkeypatch.setattr(branches, "sample", lambda setting, *rest: served.append(setting) or sample(setting, *rest))
    return served


def tail_of(setting, rng, entangled=()):
    """Any basis on each data qubit but the second, so that the sign depends on phases too."""
    first, _, last = setting.data_qubits
    gates = [] if setting.ancilla is None else [Gate("H", setting.ancilla)]
    gates += [Gate("U3", first, tuple(rng.uniform(0.5, 2, 3))), Gate("SDG", last), Gate("H", last)]
    return (*gates, *(cnot(*(setting.data_qubits[q] for q in pair)) for pair in entangled))


def p_value(job, counts):
    gates = (*job.setting.gates(), *job.tail)
    expected = counts.nshots * np.abs(qh.Simulator().evolve(gates, job.setting.nqubits)) ** 2
    seen = np.bincount(counts.outcomes, counts.weights, expected.size)
    assert not seen[expected < 1e-15].any()
    is_common = expected > 5
    return chisquare(seen[is_common], expected[is_common] * seen[is_common].sum() / expected[is_common].sum()).pvalue


@pytest.mark.parametrize("live", [None, LIVE], ids=["whole", "frozen"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_shots_have_the_distribution_of_the_gates(kind, live, shot_by_shot, rng):
    space = Subspace(qh.HopfChart(3, kind), live)
    theta = wild_angles(rng, space.chart) if live is None else space.angles(space.unit(random_state(rng, 3, kind)))
    _, *settings = settings_in(space, theta, "schedule")
    jobs = [Job(setting, tail_of(setting, rng), NSHOTS) for setting in settings]
    counts = [tree.sample(job, rng) for job in jobs]
    assert shot_by_shot == settings and all(tally.nshots == NSHOTS for tally in counts)
    assert min(map(p_value, jobs, counts)) > 1e-3


def test_that_test_sees_a_wrong_sign_in_one_shot_of_fifty(shot_by_shot, rng):
    chart = qh.HopfChart(3)
    setting = qh.gradient_settings(chart, wild_angles(rng, chart))[-1]
    job = Job(setting, tail_of(setting, rng), NSHOTS)
    counts = tree.sample(job, rng)
    shots = np.repeat(counts.outcomes, counts.weights) ^ (rng.random(NSHOTS) < 0.02) << 3
    assert p_value(job, type(counts)(*np.unique(shots, return_counts=True))) < 1e-6


def test_a_readout_may_entangle_only_the_qubits_below_the_layer(shot_by_shot, rng):
    chart = qh.HopfChart(3)
    _, *settings = qh.gradient_settings(chart, wild_angles(rng, chart))
    jobs = [Job(setting, tail_of(setting, rng, [(2, 1)]), NSHOTS) for setting in settings]
    assert min(p_value(job, tree.sample(job, rng)) for job in jobs) > 1e-3
    assert [setting.layer for setting in shot_by_shot] == [0, 0, 1, 1]


def test_a_single_shot_on_either_branch(shot_by_shot, rng):
    setting = qh.gradient_settings(qh.HopfChart(3), np.zeros(7))[-1]
    assert all(tree.sample(Job(setting, tail_of(setting, rng), 1), rng).nshots == 1 for _ in range(8))


@pytest.mark.parametrize("estimator", ["signed-branch", "symmetric"])
def test_a_large_trees_gradient_is_unbiased(estimator, rng):
    chart = qh.HopfChart(10)
    energy = qh.Energy(qh.spin_model("tfim", 10, h=1.0))
    theta = wild_angles(rng, chart)
    found = qh.gradient(energy, chart, theta, estimator, 10**6, qh.Simulator("tree"), seed=1)
    exact = qh.gradient(energy, chart, theta).moments
    assert np.mean(((found.moments - exact) / found.moments_error) ** 2) == pytest.approx(1, abs=0.15)
    assert found.moments @ exact / (exact @ exact) == pytest.approx(1, abs=0.1)
