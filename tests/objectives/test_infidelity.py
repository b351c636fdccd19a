"""Learning a state."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import KINDS, derivative, hopf_state, random_state

import qibo_hopf as qh

pytestmark = pytest.mark.usefixtures("no_report")


@pytest.mark.parametrize("kind", KINDS)
class TestInfidelity:
    def test_exact_and_sampled(self, kind, rng):
        target, chart = random_state(rng, 3, kind), qh.HopfChart(3, kind)
        objective, theta = qh.Infidelity(target), rng.random(chart.nparams)

        def cost(angles):
            return 1 - abs(np.vdot(target, hopf_state(angles, 3))) ** 2

        assert len(objective.readouts) == 1
        assert qh.value(objective, chart, theta).value == pytest.approx(cost(theta))
        sampled = qh.value(objective, chart, theta, 10**6, seed=1)
        assert (sampled.ncircuits, sampled.nshots) == (1, 10**6)
        assert sampled.value_error == pytest.approx(np.sqrt(cost(theta) * (1 - cost(theta))) / 1000, rel=0.02)
        assert abs(sampled.value - cost(theta)) < 3 * sampled.value_error
        for estimator, nshots in (("exact", None), ("signed-branch", 10**13)):
            found = qh.gradient(objective, chart, theta, estimator, nshots, seed=1)
            assert_allclose(found.coordinate, derivative(cost, theta), atol=1e-5)

    def test_a_state_is_learnt_from_a_runcard(self, kind, rng, run_card, tmp_path):
        np.save(tmp_path / "target.npy", target := random_state(rng, 3, kind))
        card = "objective: {type: infidelity, state: {file: target.npy}}\ngradient: {estimator: symmetric}\n"
        result = run_card(card + "optimizer: {total_shots: 1e6}")
        infidelity = 1 - abs(np.vdot(target, np.load(tmp_path / "out/final_state.npy"))) ** 2
        assert result["kind"] == kind and result["gap"] == pytest.approx(infidelity) and infidelity < 1e-3
