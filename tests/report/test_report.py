import csv
import re

import numpy as np
import pytest
from reference import RUNCARDS, dense

import qibo_hopf as qh
from qibo_hopf.report.text import with_error


def test_a_page_stays_small_and_self_contained_at_twenty_qubits(run_card, tmp_path):
    run_card(
        "ansatz: {nqubits: 20, kind: complex}\nobjective: {hamiltonian: {model: tfim, h: 1}}\noptimizer: {max_steps: 2}"
    )
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert len(page) < 700_000 and "<script" not in page and not re.search(r'(src|href)="(?!data:)', page)
    assert re.findall("<h2>(.*)</h2>", page) == [
        "Convergence",
        "Hopf tree",
        "Amplitudes and phases",
        "Gradient by layer",
        "Resources",
        "Runcard",
    ]
    assert {path.stem for path in (tmp_path / "out/figures").iterdir()} == {
        "convergence",
        "tree",
        "amplitudes",
        "layers",
    }


def test_figures_show_the_runs_numbers_and_the_page_is_redrawn(run_card, cli, tmp_path):
    run_card("task: prepare\nansatz: {initial: [0.6, 0, 0, -0.8]}")
    figures = qh.figures("out")
    assert [bar.get_height() for bar in figures["amplitudes"].axes[0].patches] == pytest.approx([0.6, 0, 0, -0.8])
    texts = [text.get_text() for text in figures["tree"].axes[0].texts]
    assert texts[0].endswith(f"= {np.arctan2(0.8, 0.6):.3f}") and texts[-1] == "11\n0.640"
    page = (tmp_path / "out/report.html").read_bytes()
    (tmp_path / "out/report.html").unlink()
    assert cli("report", "out").code == 0 and (tmp_path / "out/report.html").read_bytes() == page
    assert cli("report", "absent").code == 2


def test_users_text_stays_text(run_card, tmp_path):
    run_card('sweep: {objective.hamiltonian.terms: ["-Z0 # <script>$\\\\bad{$", "=cmd() <b>"]}', code=1)
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "<script" not in page and "<b>" not in page and "&lt;script&gt;" in page
    rows = list(csv.DictReader((tmp_path / "out/summary.csv").open()))
    assert [row["objective.hamiltonian.terms"][:3] for row in rows] == ["'-Z", "'=c"] and float(rows[0]["value"]) < 0


def test_a_gradient_sweep_fits_the_slope_of_shot_noise(run_card):
    run_card(
        "task: gradient\nansatz: {nqubits: 5}\nobjective: {hamiltonian: {model: xxz}}\ntarget: {backend: tree}\n"
        "sweep: {gradient.estimator: [exact, symmetric, reverse], gradient.nshots: [1e3, 1e5, 1e7], seed: [0, 1, 2]}"
    )
    labels = [text.get_text() for text in qh.figures("out")["error"].legends[0].texts]
    assert [float(re.search(r"slope −(.*)\)", label)[1]) for label in labels] == pytest.approx([0.5, 0.5], abs=0.04)


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(-1.13812, 0.00112, "-1.1381 ± 0.0011"), (1234.56, 12.0, "1235 ± 12"), (2.5, 0.0, "2.5"), (None, None, "–")],
)
def test_a_value_is_rounded_to_its_error(value, error, text):
    assert with_error(value, error) == text


def test_a_sampled_history_has_the_exact_value_of_the_answer_so_far(run_card, tmp_path, no_report):
    result = run_card(
        'ansatz: {initial: "00"}\nobjective: {hamiltonian: {terms: 2 + Z0 Z1 + 0.5 X0}}\n'
        "gradient: {estimator: reverse}\noptimizer: {max_steps: 12}\ntarget: {backend: tree}"
    )
    state = qh.HopfChart(2).state(np.load(tmp_path / "out/theta.npy"))
    values = [float(row["exact_value"]) for row in csv.DictReader((tmp_path / "out/history.csv").open())]
    assert len(values) == 13 and values[-1] == result["exact_value"] < values[0]
    assert values[-1] == pytest.approx(state @ dense({"II": 2, "ZZ": 1, "XI": 0.5}).real @ state, abs=1e-12)


def test_an_optimum_that_is_undercut_is_not_reported_as_reached(run_card, no_report):
    result = run_card("objective: {hamiltonian: {terms: Z0 + Z1}, optimum: -1}")
    assert result["gap"] == pytest.approx(-1) and result["steps_to_threshold"] is None
    assert "below objective.optimum" in result["warnings"][0]


def test_a_sweep_says_how_its_points_ended(run_card, cli, no_report):
    result = run_card("objective: {hamiltonian: {terms: Z0 Z1 + X0 + X1}}\nsweep: {optimizer.max_steps: [0, 1, 99]}")
    assert result["statuses"] == {"out_of_steps": 2, "converged": 1}
    shown = cli("run", "card.yml", "-o", "out", "--resume").out
    assert "2 out_of_steps, 1 converged" in shown and re.search(r"99 +converged +-2.236067977", shown)


def test_a_page_has_its_runcards_name_and_links_to_its_points(run_card, tmp_path):
    run_card("objective: {type: qfi}\nsweep: {ansatz.nqubits: [2, 3]}")
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "<title>card " in page and 'href="points/00001/report.html"' in page
    assert "<title>card, point 1 " in (tmp_path / "out/points/00001/report.html").read_text("utf-8")
    limits = {line.get_label()[:2]: line.get_ydata()[-1] for line in qh.figures("out")["values"].axes[0].lines}
    assert (limits["n²"], limits["n,"]) == (9, 3)


def test_a_noisy_runs_progress_begins_at_its_start_and_stands_apart_from_its_readings(run_card, tmp_path, no_report):
    result = run_card((RUNCARDS / "h2_sector_rehearsal.yml").read_text().replace("h2.txt", str(RUNCARDS / "h2.txt")))
    progress, gaps, device = qh.figures(tmp_path / "out")["convergence"].axes
    exact = progress.lines[0].get_ydata()
    assert exact[0] == pytest.approx(-1.116684, abs=1e-6) and exact[-1] == result["exact_value"]  # from Hartree-Fock
    assert gaps.lines[0].get_xydata()[0] == pytest.approx([0, 0.020586], abs=1e-6)
    assert progress.get_ylim()[1] < -1.1 < result["raw_value"] < device.get_ylim()[1]
