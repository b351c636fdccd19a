"""Exact runs: when they may say `converged`, and the paper's protocol."""

import numpy as np
import pytest
from reference import molecule

import qibo_hopf as qh

pytestmark = pytest.mark.usefixtures("no_report")


class TestConverged:
    @pytest.mark.parametrize("method", ["lbfgs", "cg", "bb"])
    def test_a_symmetric_start_does_not_end_on_the_state_just_above(self, method):
        n = 14 if method == "lbfgs" else 10
        start = np.zeros(2**n)
        start[[0, -1]] = np.array([1, -1]) / np.sqrt(2)
        chain = qh.Energy(qh.spin_model("tfim", n, h=0.5, closed_boundary=False))
        free_fermions = -np.linalg.svd(0.5 * np.eye(n) + np.eye(n, k=1), compute_uv=False).sum()
        result = qh.minimize(chain, qh.HopfChart(n), start, method, max_steps=2000)
        assert result.value == pytest.approx(free_fermions, abs=1e-8) and result.status == "converged"

    @pytest.mark.parametrize("start", ["0" * 12, "01" * 6, "000000111111"])
    def test_a_transverse_field_needs_no_second_start(self, start):
        chain = qh.Energy(qh.spin_model("tfim", 12, h=0.5, closed_boundary=False))
        free_fermions = -np.linalg.svd(0.5 * np.eye(12) + np.eye(12, k=1), compute_uv=False).sum()
        result = qh.minimize(chain, qh.HopfChart(12), start, max_steps=2000)
        assert result.value == pytest.approx(free_fermions, abs=1e-8)
        assert result.nevaluations == result.history[-1].nevaluations + 1

    def test_nor_does_a_bit_string_of_the_other_parity(self):
        chain = " ".join([*(f"- X{q} X{q + 1}" for q in range(11)), *(f"- 0.5 Z{q}" for q in range(12))])
        with pytest.warns(qh.HopfWarning, match="left the sector"):
            result = qh.minimize(qh.Energy(chain), qh.HopfChart(12), "1" + "0" * 11, max_steps=2000)
        free_fermions = -np.linalg.svd(0.5 * np.eye(12) + np.eye(12, k=1), compute_uv=False).sum()
        assert result.value == pytest.approx(free_fermions, abs=1e-8)


class TestThePapersProtocol:
    @pytest.mark.parametrize("method", ["lbfgs", "cg", "bb"])
    def test_every_query_is_counted_and_every_step_is_one_of_them(self, method, monkeypatch):
        energy, chart, facts = molecule("lih")
        queried, evaluate = [], qh.Energy.evaluate

        def spy(self, state):
            found = evaluate(self, state)
            queried.append((state.copy(), found[0] + self.offset))
            return found

        monkeypatch.setattr(qh.Energy, "evaluate", spy)
        result = qh.minimize(energy, chart, facts.start, method, 2000, protocol="paper")
        assert result.value == pytest.approx(facts.full_ci, abs=1e-8) and result.nevaluations == len(queried)
        assert {row.value for row in result.history} <= {value for _, value in queried}
        assert np.count_nonzero(np.abs(queried[1][0]) > 1e-12) < 69 < 4096  # no nudge

    def test_it_has_no_restart_and_no_second_opinion(self):
        result = qh.minimize(qh.Energy("Z0 + Z1"), qh.HopfChart(2), "00", protocol="paper")
        assert result.value == 2 and "lower state" in result.notes[-1]
