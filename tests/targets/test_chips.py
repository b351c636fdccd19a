"""A chip as its files describe it: dead gates, the choice of qubits, and rehearsal with its calibration."""

import itertools
import json

import numpy as np
import pytest
from labs import corrected, figures, flux, pulse, readout
from reference import LINE, STAR

import qibo_hopf as qh
from qibo_hopf.base.arrays import stream
from qibo_hopf.circuits.settings import StateSetting
from qibo_hopf.targets import Job

pytestmark = pytest.mark.filterwarnings("ignore:qibolab's dummy returns random bits")
RING = [(0, 1), (1, 2), (2, 3), (3, 0)]
CARD = """
task: gradient
ansatz: {sector: none}
objective: {hamiltonian: {terms: "Z0 + 0.5 X0 X1 + Z1 Z2"}}
gradient: {nshots: 2000}
target: {backend: qibolab, platform: lab}
"""


def state_jobs(target, nqubits, count=1, scales=(1,)):
    chart = qh.HopfChart(nqubits)
    theta = np.random.default_rng(nqubits).uniform(0.3, 1.2, 2**nqubits - 1)
    settings = [StateSetting(chart, theta.view, target.synthesis) for _ in range(count)]
    return [Job(setting, (), 10, scale) for setting in settings for scale in scales]


def placed(target, nqubits, count=1):
    list(target.programs(state_jobs(target, nqubits, count), stream(0, "test")))
    fields = target.result_fields()
    return fields["physical_qubits"], sorted(map(tuple, fields["physical_pairs"]))


@pytest.mark.parametrize(
    "dead",
    [
        {"CNOT": []},
        {"CZ": flux(1, amplitude=0)},
        {"iSWAP": flux(1, duration=0)},
        {"CZ": [["1/drive", {"kind": "virtualz", "phase": 0.3}]]},
        {"CZ": flux(1, amplitude=0) + flux(0)},  # it only parks a neighbour
    ],
)
def test_a_pair_that_plays_nothing_is_not_used_and_is_named(dead, lab):
    hardware = qh.Hardware(lab(STAR, pairs={(1, 2): dead, (2, 3): {"CZ": []}}))
    assert placed(hardware, 3) == ([0, 2, 4], [(0, 2), (2, 4)])
    with pytest.raises(qh.InputError, match=r"needs 4 qubits.*has 3 in use.*the pairs 1-2, 2-3\)"):
        qh.gradient(qh.Energy("Z3"), qh.HopfChart(4), np.ones(15), target=hardware)
    with pytest.raises(qh.InputError, match=r"not connected.*the pairs 1-2, 2-3\)"):
        qh.Hardware("lab", [1, 2])


def test_a_dead_cz_gives_way_to_a_live_iswap(lab):
    hardware = qh.Hardware(lab([(0, 1)], pairs={(0, 1): {"CZ": [], "iSWAP": corrected(0, 1)}}))
    (program,) = hardware.programs(state_jobs(hardware, 2))
    assert [gate.name for gate in program.body if gate.controls] == ["iSWAP", "iSWAP"]


@pytest.mark.parametrize(
    "dead",
    [
        {"RX": []},
        {"RX": [["0/drive", pulse(0)]]},
        {"RX90": [["0/drive", pulse(0)]]},  # qibolab would play it, and not the live RX
        {"MZ": []},
        {"MZ": readout(0, amplitude=0)},
        {"MZ": [["0/probe", pulse()]]},
    ],
)
def test_a_qubit_that_cannot_be_driven_or_read_is_not_used(dead, lab, cli, tmp_path):
    assert placed(qh.Hardware(lab(LINE[:2], singles={0: dead})), 2) == ([1, 2], [(1, 2)])
    (tmp_path / "card.yml").write_text("task: prepare\nansatz: {nqubits: 3}\ntarget: {platform: lab}")
    refused = cli("check", "card.yml")
    assert refused.code == 2 and "needs 3 qubits" in refused.err and "on the qubit 0)" in refused.err


@pytest.mark.parametrize(
    "bad", [{"readout": 0.2}, {"clifford": 0.03}, {"t1": 2000}, {"t2": 1500}], ids=lambda bad: next(iter(bad))
)
@pytest.mark.parametrize("leaf", [0, 3])
def test_the_worst_leaf_is_left_out_by_every_circuit(bad, leaf, lab):
    hardware = qh.Hardware(lab(STAR, qubits={leaf: figures(**bad)}))
    assert placed(hardware, 4, count=4)[0] == [qubit for qubit in range(5) if qubit != leaf]


def test_a_bad_pair_is_avoided_and_an_unmeasured_figure_is_no_advantage(lab):
    fidelities = dict.fromkeys(RING, 0.99) | {(0, 1): 0.9}
    assert placed(qh.Hardware(lab(RING, qubits={}, cz=fidelities)), 4, 4)[1] == [(1, 2), (2, 3), (3, 0)]
    qubits = {0: figures(clifford=0), 1: figures(clifford=0.02), 2: figures(clifford=0.01)}
    assert placed(qh.Hardware(lab(LINE[:2], qubits=qubits)), 1)[0] == [2]


def test_the_best_patch_of_a_large_grid_is_found(lab):
    grid = [(q, q + 1) for q in range(36) if q % 6 < 5] + [(q, q + 6) for q in range(30)]
    patch = [21, 22, 27, 33]
    hardware = qh.Hardware(lab(grid, qubits=dict.fromkeys([0, 5, *patch], figures(readout=0.01))))
    assert placed(hardware, 4)[0] == patch


def test_check_and_the_result_name_the_qubits_and_their_errors(lab, cli, run_card, no_report):
    qubits = {"A": figures(readout=0.2), "B": figures(0.03, 0.003, 30_000, 0), "C": figures(), "D": figures()}
    lab([("A", "B"), ("B", "C"), ("C", "D")], qubits=qubits, cz={("C", "B"): 0.985})
    result = run_card(CARD)
    assert (result["physical_qubits"], result["physical_pairs"]) == (["B", "C", "D"], [["B", "C"], ["C", "D"]])
    expected = {"readout": 0.03, "one_qubit": 2 * 0.003 / 1.875, "t1": 30_000, "t2": None}
    assert result["qubit_errors"]["B"] == pytest.approx(expected, abs=1e-5)
    assert result["pair_errors"] == pytest.approx({"B-C": 0.02, "C-D": None})
    assert "pair B-C: gate error 2%" in cli("run", "card.yml", "-o", "out", "--resume").out
    text = " ".join(cli("check", "card.yml").out.split())
    assert "physical qubits B, C, D physical pairs B-C, C-D" in text
    assert "qubit B readout error 3%, pulse error 0.32%, T1 30 µs, T2 not measured" in text
    assert "pair B-C gate error 2% pair C-D gate error not measured" in text


def test_a_damaged_calibration_is_named_and_a_failed_fit_is_no_figure(lab, tmp_path):
    lab([(0, 1)], qubits={0: figures(readout=-0.1, t1=-5.0, t2=float("nan"))})
    assert qh.Hardware("lab").chip.specs.qubits[0] == pytest.approx((None, 0.004 / 1.875, None, None), abs=1e-5)
    for content in ("{", json.dumps([1]), json.dumps({"single_qubits": 3})):
        (tmp_path / "lab/calibration.json").write_text(content)
        with pytest.raises(qh.InputError, match=r"calibration\.json cannot be read"):
            qh.Hardware("lab")


def test_shortest_is_the_default_on_a_chip_alone():
    targets = [qh.Simulator(connectivity=STAR), qh.Hardware("dummy"), qh.Simulator(noise={}), qh.Simulator()]
    assert [target.synthesis for target in targets] == ["shortest", "shortest", "compact", "schedule"]


@pytest.mark.parametrize("edges", [STAR, LINE])
def test_fits_differ_between_settings_and_steps_but_not_between_scales_or_reruns(edges):
    target = qh.Simulator(connectivity=edges)
    jobs = state_jobs(target, 4, count=2, scales=(1, 3))
    first, again, later = (list(target.programs(jobs, stream(7, "gradient", step))) for step in (0, 0, 1))
    assert first == again and all(program.two_qubit_gates <= 7 for program in first + later)
    assert all(a.body != b.body for a, b in itertools.combinations(first[::2] + later[::2], 2))
    assert set(first[0].body) < set(first[1].body)


def test_of_lone_qubits_the_one_that_reads_best_is_used(lab):
    platform = lab([(0, 1)], pairs={(0, 1): {"CZ": []}}, qubits={1: figures(readout=0.01)})
    assert placed(qh.Hardware(platform), 1)[0] == [1]


def test_a_finished_run_opens_after_its_chip_has_lost_a_gate(lab, run_card, cli, no_report):
    lab(LINE[:2])
    run_card(CARD)
    lab(LINE[:2], pairs={(0, 1): {"CZ": []}})
    assert cli("run", "card.yml", "-o", "out", "--resume").code == 0
    assert cli("run", "card.yml", "-o", "out", "--resume", "--set", "seed=5").code == 2


def test_a_new_calibration_in_mid_run_is_warned_of(lab):
    saved = qh.Hardware(lab(STAR, qubits={})).snapshot()
    qh.Hardware("lab").restore(saved)
    with pytest.warns(qh.HopfWarning, match="calibrated anew"):
        qh.Hardware(lab(STAR, qubits={0: figures(readout=0.3)})).restore(saved)


def test_the_time_of_a_sweep_is_that_of_all_its_points(lab, cli, tmp_path):
    lab(STAR)
    (tmp_path / "card.yml").write_text(CARD + "sweep: {seed: [0, 1, 2]}")
    rows = dict(line.split(maxsplit=1) for line in cli("check", "card.yml").out.splitlines() if "  " in line)
    assert f"({rows['circuits']} s for circuits" in rows["wall-clock"]


def test_pairs_without_phase_corrections_are_avoided_or_warned_of(lab, cli, tmp_path):
    """The better qubits are on the pairs 2-3 and 3-4, one of which has its corrections at 0."""
    zeros = [[f"{name}/drive", {"kind": "virtualz", "phase": 0.0}] for name in (3, 4)]
    pairs = {(2, 3): {"CZ": flux(2)}, (3, 4): {"CZ": flux(3) + zeros}}
    for qubits in (None, {0: figures(readout=0.15), 1: figures(readout=0.15)}):
        name = lab(LINE, pairs=pairs, qubits=qubits)
        assert placed(qh.Hardware(name, synthesis="compact"), 3) == ([0, 1, 2], [(0, 1), (1, 2)])
    with pytest.warns(qh.HopfWarning, match="gate of 2-3, 3-4 has no phase corrections"):
        placed(qh.Hardware(name, qubits=[2, 3, 4]), 3)
    (tmp_path / "card.yml").write_text(CARD)
    assert "phase corrections" not in cli("check", "card.yml").out
    assert "2-3 has no phase corrections" in cli("check", "card.yml", "--set", "target.qubits=[1, 2, 3]").out
