"""The Fisher information, where a cost's digits or noise could hide it."""

import numpy as np
import pytest

import qibo_hopf as qh

pytestmark = pytest.mark.usefixtures("no_report")


class TestLostFigures:
    @pytest.mark.parametrize("make", [qh.QFI, qh.RamseyCFI])
    @pytest.mark.parametrize(("size", "eta"), [(1e-12, 1e-6), (1e-4, 1e-6), (0.5, 1e12)])
    def test_information_far_below_eta(self, make, size, eta):
        objective = make(f"{size} Z0 + {size} Z1", eta=eta, **({"phi": 0.15 / size} if make is qh.RamseyCFI else {}))
        result = qh.minimize(objective, qh.HopfChart(2, "complex"), seed=1)
        assert result.fisher_information == pytest.approx(16 * size**2, rel=1e-6, abs=0)
        assert result.value == pytest.approx(1 / (16 * size**2 + eta), rel=1e-6, abs=0)
        assert result.history[-1].value == pytest.approx(result.value, rel=1e-9, abs=0)

    def test_it_is_not_read_back_from_the_cost_in_silence(self, run_card):
        card = "objective: {type: qfi, generator: {terms: 1e-12 Z0 + 1e-12 Z1}}\n"
        assert run_card(card)["fisher_information"] == pytest.approx(1.6e-23, rel=1e-6, abs=0)
        sampled = run_card(card + "gradient: {estimator: symmetric}\noptimizer: {max_steps: 40}", "-f")
        assert sampled["fisher_information"] == pytest.approx(1.6e-23, rel=0.02, abs=0)
        assert 0 < sampled["fisher_information_error"] < 1e-24
        with pytest.warns(qh.HopfWarning, match="has lost it"):
            qh.QFI("1e-12 Z0").fisher_information(1e6)

    def test_under_noise_the_qfi_is_a_bound(self, run_card, cli):
        card = "task: gradient\nansatz: {initial: [1, 0, 0, 0, 0, 0, 0, 1], normalize: true}\nobjective: {type: qfi}\n"
        result = run_card(card + "target: {noise: {one_qubit: 1, two_qubit: 1}}")
        assert result["fisher_information_is_bound"] and "only an upper bound" in result["warnings"][0]
        assert cli("run", "card.yml", "-o", "out", "--resume").out.startswith("upper bound on the Fisher information")


@pytest.mark.parametrize(
    "make",
    [
        lambda generator: qh.QFI(generator, 0.1),
        lambda generator: qh.QFI(generator, channel=[0.8 * np.eye(2), 0.6 * np.diag([1, -1])]),
        lambda generator: qh.RamseyCFI(generator, 0.2, readout="Y", delta=0.1, eta=0.1),
        lambda generator: qh.RamseyCFI(generator, readout="XZY"),
    ],
    ids=["qfi", "channel", "one letter", "three letters"],
)
def test_a_generator_of_numbered_factors_acts_on_a_wider_chart(make, rng):
    chart = qh.HopfChart(3, "complex")
    theta = rng.normal(size=chart.nparams)
    narrow, wide = (qh.gradient(make(each), chart, theta) for each in ("Z0 + 0.5 X1", "ZII 1\nIXI 0.5"))
    assert narrow.value == pytest.approx(wide.value) and narrow.coordinate == pytest.approx(wide.coordinate)


def test_a_width_that_is_stated_is_kept():
    for objective in (qh.QFI("ZI 1"), qh.RamseyCFI("ZI 1"), qh.RamseyCFI("Z0", readout="XY")):
        with pytest.raises(qh.InputError, match="acts on 2 qubits"):
            qh.value(objective, qh.HopfChart(3), np.zeros(7))
