"""Inputs that could give a wrong number in silence, by kind."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose
from reference import KINDS, ROOT, derivative, hopf_state, matrix_of, molecule, random_state

import qibo_hopf as qh

TREE = qh.Simulator("tree")
SMALL = "objective: {hamiltonian: {terms: Z0 Z1 + 0.5 X0}}\n"
pytestmark = pytest.mark.usefixtures("no_report")


class TestSymmetries:
    def test_a_weight_that_is_not_conserved(self):
        energy, chart, facts = molecule("h2_bravyi_kitaev")
        chain = qh.spin_model("tfim", 4, h=1.0)
        for objective in (energy, qh.Energy(chain), qh.Energy(matrix_of(chain)), qh.QFI(chain)):
            with pytest.warns(qh.HopfWarning, match="cut-down operator.*sector: auto"):
                qh.minimize(objective, chart, hamming_weight=2, seed=1)
        assert qh.minimize(energy, chart, facts.start, sector="auto").value == pytest.approx(-1.1372701747)

    @pytest.mark.parametrize(
        ("name", "weight", "lowest"),
        [("heh_parity", None, -3.013485719), ("ch2_singlet", None, -38.461804396), ("ch2_singlet", 6, -38.461804396)],
    )
    def test_a_run_that_leaves_its_sector(self, name, weight, lowest):
        energy, chart, facts = molecule(name)
        with pytest.warns(qh.HopfWarning, match="left the sector of its start.*sector: auto"):
            assert qh.minimize(energy, chart, facts.start, hamming_weight=weight).value == pytest.approx(lowest)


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


class TestIgnoredInput:
    def test_a_target_that_runs_nothing(self, h2, run_card, tmp_path):
        with pytest.warns(qh.HopfWarning, match="target had no effect"):
            qh.minimize(h2, qh.HopfChart(4), target=qh.Simulator("qibojit"), seed=1)
        with pytest.warns(qh.HopfWarning, match="target had no effect"):
            qh.gradient(h2, qh.HopfChart(4), np.ones(15), target=TREE)
        for task in ("optimize", "gradient"):
            result = run_card(SMALL + f"task: {task}\ntarget: {{backend: qibojit}}", "-f")
            assert "target had no effect" in result["warnings"][0] and "target" not in result
            assert "target" not in yaml.safe_load((tmp_path / "out/runcard.yml").read_text())
            assert not run_card((tmp_path / "out/runcard.yml").read_text(), out=task)["warnings"]

    @pytest.mark.parametrize(
        ("extra", "key"),
        [
            ("task: gradient\noptimizer: {method: cg}", "optimizer.method"),
            ("task: gradient\noptimizer: {states: 2}", "optimizer.states"),
            ("task: resources\ngradient: {estimator: reverse}", "gradient.estimator"),
            ("ansatz: {initial: 01, seed: 3}", "ansatz.seed"),
            ("ansatz: {normalize: true}", "ansatz.normalize"),
            ("gradient: {allocation: uniform}", "allocation"),
            ("optimizer: {total_circuits: 10}", "total_circuits"),
            ("gradient: {estimator: reverse}\noptimizer: {tolerance: 0.1}", "tolerance"),
        ],
    )
    def test_keys_without_effect(self, extra, key, cli, tmp_path):
        (tmp_path / "card.yml").write_text(SMALL + extra)
        assert f"{key} had no effect" in cli("check", "card.yml").out


def test_counts_in_qiskits_order(rng):
    class Counts(dict):
        __module__ = "qiskit.result.counts"

    plan = qh.gradient_plan(qh.Energy("Z0 + 0.5 X1"), qh.HopfChart(2), [0.3, 0.8, 0.1], "index-free")
    counts = [dict(zip(("00", "01", "10", "11"), rng.integers(1, 99, 4))) for _ in plan.shots]
    mirrored = [{bits[::-1]: count for bits, count in each.items()} for each in counts]
    expected = plan.decode(counts).coordinate
    assert_allclose(plan.decode(mirrored, order="qiskit").coordinate, expected)
    assert_allclose(plan.decode([Counts(each) for each in mirrored]).coordinate, expected)
    assert not np.allclose(plan.decode(mirrored).coordinate, expected)


def test_a_qiskit_state_beside_a_matrix_of_unknown_order():
    class Statevector:
        def __array__(self, dtype=None, copy=None):
            return np.array([0.6, 0.8, 0, 0])

    with pytest.warns(qh.HopfWarning, match="pass the operator itself"):
        qh.minimize(qh.Energy(np.diag([0.0, 1, 2, 3]) + 0.1), qh.HopfChart(2), Statevector(), max_steps=0)


def test_a_result_notes_what_was_assumed_in_reading():
    result = qh.minimize(qh.Energy("(0.5+1e-10j) [Z0] + 0.25 [X0 X1]"), qh.HopfChart(2), seed=1)
    assert "1e-10" in result.notes[0]


def test_n_bits_are_a_basis_state(h2, run_card):
    result = qh.minimize(h2, qh.HopfChart(4), np.array([1, 1, 0, 0]), max_steps=0)
    assert result.value == pytest.approx(-1.116684387085) and result.state[0b1100] == 1
    card = "objective: {hamiltonian: {terms: Z0 + 2 Z1 + 4 Z2 + 8 Z3}}\noptimizer: {max_steps: 0}\n"
    assert run_card(card + "ansatz: {initial: [0, 1, 0, 0]}")["value"] == 11


class TestForecast:
    CARD = "task: gradient\nansatz: {nqubits: %d}\nobjective: {hamiltonian: {model: tfim, h: 1}}\n"
    CARD += "gradient: {estimator: signed-branch, nshots: %g}\ntarget: {backend: tree}"

    @pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
    def test_the_counts_are_in_it(self, tmp_path):
        (tmp_path / "card.yml").write_text(self.CARD % (11, 1e9))
        script = (
            "import pathlib, qibo_hopf as qh; from qibo_hopf.runs import runcard, tasks\n"
            "peak = lambda: 1024 * int(pathlib.Path('/proc/self/status').read_text().split('VmHWM:')[1].split()[0])\n"
            "qh.gradient(qh.Energy('X0 + Z1'), qh.HopfChart(2), [1, 1, 1], 'symmetric', 8, qh.Simulator('tree'))\n"
            "task = tasks.make_task(runcard.Runcard(pathlib.Path('card.yml')).points[0])\n"
            "before = peak(); task.execute(); print(task.forecast().memory / (peak() - before))"
        )
        done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, check=True)
        assert 0.5 < float(done.stdout) < 2

    def test_counts_that_cannot_fit_are_refused_at_once(self, cli, tmp_path):
        (tmp_path / "card.yml").write_text(self.CARD % (20, 1e13))
        done = cli("run", "card.yml")
        assert done.code == 2 and "of memory" in done.err and not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("options", "argument"),
    [
        ({"method": "cg", "estimator": "symmetric"}, "method"),
        ({"method": "newton"}, "method"),
        ({"estimator": "symmetric", "nshots": 3}, "nshots"),
        ({"estimator": "symmetric", "total_shots": 3}, "total_shots"),
        ({"estimator": "symmetric", "protocol": "paper"}, "protocol"),
        ({"initial": [0.5] * 16}, "initial"),
        ({"initial": "1110", "hamming_weight": 2}, "hamming_weight"),
        ({"orthogonal_to": np.eye(16)[0]}, "orthogonal_to"),
        ({"orthogonal_to": [[1, 0]]}, "orthogonal_to"),
        ({"sector": True}, "sector"),
    ],
)
def test_an_error_carries_its_argument(options, argument, h2):
    with pytest.raises(qh.InputError) as caught:
        qh.minimize(h2, qh.HopfChart(4), **options)
    assert caught.value.argument == argument


def test_a_word_in_a_message_does_not_move_the_blame(cli, tmp_path):
    (tmp_path / "card.yml").write_text(SMALL + "target:\n  qubits: [0]\n  platform: noise")
    assert "line 4: target.platform: unknown platform 'noise'" in cli("check", "card.yml").err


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


@pytest.mark.parametrize("card", ["sweep: {seed: [0, 1]}", ""])
def test_a_folder_of_the_first_revision_goes_on_under_its_rules(card, run_card, cli, tmp_path):
    """Its sweep does not name the method, which was sgd."""
    (tmp_path / "card.yml").write_text(SMALL + "gradient: {estimator: reverse}\noptimizer: {max_steps: 5}\n" + card)
    shutil.copytree(ROOT / "tests/format_1/sweep", tmp_path / "old", ignore=shutil.ignore_patterns("points"))
    stored = yaml.safe_load((tmp_path / "card.yml").read_text()) | {"ansatz": {"initial": "random"}}
    stored |= {"target": {"backend": "qibojit", "mitigation": []}}
    (tmp_path / "old/runcard.yml").write_text(yaml.dump(stored))
    assert cli("run", "card.yml", "-o", "old", "--resume").code == 0
    folder = tmp_path / "old" / ("points/00001" if card else "")
    assert json.loads((folder / "result.json").read_text())["method"] == "sgd"
