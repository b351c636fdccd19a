"""Rehearsal with a platform's calibration, against Qibo's channels at the times that qibolab's compiler gives."""

import math

import numpy as np
import pytest
from labs import corrected, figures, pulse
from numpy.testing import assert_allclose
from qibo import Circuit, gates
from qibo.backends import NumpyBackend
from qibolab import Pulse, Readout
from qibolab._core.compilers import Compiler
from reference import STAR, wild_angles

import qibo_hopf as qh
from qibo_hopf.base.gates import Gate
from qibo_hopf.circuits.settings import StateSetting
from qibo_hopf.targets import Job
from qibo_hopf.targets.qibolab.pulses import PulseCompiler
from qibo_hopf.targets.target import Calibration

SMALL_STAR = [(0, 2), (2, 1), (3, 2)]
QUBITS = {
    0: figures(0.11, 0.01, 9000, 3000),
    1: figures(0.02, 0.03, 4000, 9000),  # T2 is over 2·T1
    2: figures(0.05, 0, 6000, 1500),
    3: figures(0.07, 0.004, None, 5000),
}
GIVEN = {"calibration": True, "one_qubit": 0.006, "two_qubit": 0.02, "readout": 0.4, "t1": 7000}
READOUT = [0.11, 0.02, 0.05, 0.07]
PULSE = [1 - 0.98 ** (1 / 1.875), 1 - 0.94 ** (1 / 1.875), 0.006, 1 - 0.992 ** (1 / 1.875)]
T1 = [9000, 4000, 6000, 7000]
T2 = [3000, 8000, 1500, 5000]
GATE = {(0, 2): 0.02, (2, 1): 0.04, (3, 2): 0.02}
CARD = """
ansatz: {sector: none}
objective: {hamiltonian: {terms: "Z0 + 0.5 X0 X1"}}
optimizer: {max_steps: 2, total_shots: 2e6}
target: {platform: lab, noise: {calibration: true, two_qubit: 0.02}}
"""


def start_times(sequence, channel):
    events = list(sequence.channel(channel))
    starts = np.cumsum([0, *(event.duration for event in events)])
    return [start for start, event in zip(starts, events) if isinstance(event, Pulse | Readout) and event.duration > 1]


def qibos_distribution(hardware, program):
    circuit = hardware.circuit(program)
    sequence, _ = PulseCompiler(Compiler.default()).compile(circuit, hardware.platform)
    starts = {channel: iter(start_times(sequence, channel)) for channel in sequence.channels}
    noisy, clocks = Circuit(4, density_matrix=True), [0.0] * 4

    def relax(qubit, until):
        time, clocks[qubit] = until - clocks[qubit], until
        noisy.add(gates.AmplitudeDampingChannel(qubit, 1 - math.exp(-time / T1[qubit])))
        flip = (1 - math.exp(time / (2 * T1[qubit]) - time / T2[qubit])) / 2
        noisy.add(gates.PauliNoiseChannel(qubit, [("Z", max(flip, 0.0))]))

    for gate in circuit.queue:
        first = gate.qubits[0]
        if gate.name == "measure":
            for qubit in gate.qubits:
                relax(qubit, next(starts[f"{qubit}/acquisition"]))
                noisy.add(gates.PauliNoiseChannel(qubit, [("X", READOUT[qubit])]))
        elif gate.name == "rz":
            noisy.add(gate)
        else:
            start = next(starts[f"{first}/drive" if gate.name == "gpi2" else f"{first}/flux"])
            for qubit in gate.qubits:
                relax(qubit, start)
            noisy.add([gate, gates.DepolarizingChannel(gate.qubits, GATE.get(gate.qubits, PULSE[first]))])
    table = np.diag(NumpyBackend().execute_circuit(noisy).state()).real.reshape([2] * 4)
    return np.moveaxis(table, program.places, range(len(program.places))).reshape(2 ** len(program.places), -1).sum(1)


@pytest.mark.parametrize(("nqubits", "synthesis"), [(1, "shortest"), (3, "compact"), (4, "shortest")])
def test_rehearsal_is_qibos_channels_on_qibolabs_timeline(nqubits, synthesis, lab, rng):
    parking = [["1/flux", pulse(duration=1)], ["1/flux", {"kind": "delay", "duration": 89}]]
    pairs = {(0, 2): {"CZ": corrected(0, 2, 90) + parking}, (3, 2): {"iSWAP": corrected(3, 2, 55)}}
    singles = {0: {"RX90": [["0/drive", pulse(duration=24)]]}}
    name = lab(SMALL_STAR, singles=singles, pairs=pairs, qubits=QUBITS, cz={(1, 2): 0.97})
    simulator = qh.Simulator(platform=name, noise=GIVEN, synthesis=synthesis)
    hardware = qh.Hardware(name, synthesis=synthesis)
    chart = qh.HopfChart(nqubits, "complex")
    setting = StateSetting(chart, wild_angles(rng, chart).view, synthesis)
    shots = 10**14
    jobs = [Job(setting, (), shots), Job(setting, (Gate("H", 0),), shots, 3), Job(Calibration([3, 1], 1), (), shots)]
    measured = simulator.run(jobs, np.random.default_rng(5), "test")
    for counts, program in zip(measured, hardware.programs(jobs, np.random.default_rng(5)), strict=True):
        expected = qibos_distribution(hardware, program)
        assert_allclose(np.bincount(counts.outcomes, counts.weights, expected.size) / shots, expected, atol=1e-6)


def test_every_gap_is_asked_for_and_only_on_the_qubits_in_use(lab):
    name = lab(SMALL_STAR, qubits=QUBITS | {0: figures(readout=0.5, t2=0)}, cz={(1, 2): 0.97})
    with pytest.raises(qh.InputError) as caught:
        qh.Simulator(platform=name, noise={"calibration": True})
    lacking = ["readout error for 0", "T2 for 0", "pulse error for 2", "T1 for 3", "gate error for 0-2, 3-2"]
    assert all(f"no {gap}" in str(caught.value) for gap in lacking) and caught.value.argument == "noise"
    assert not qh.Simulator(platform=name, qubits=[1, 2], noise={"calibration": True, "one_qubit": 0}).is_ideal


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"connectivity": STAR, "noise": GIVEN}, "also give a platform"),
        ({"platform": "dummy", "noise": GIVEN}, "no calibration.json was found for dummy"),
        ({"platform": "dummy", "noise": GIVEN | {"t1": 30}}, "is in ns"),
        ({"platform": "dummy", "noise": GIVEN | {"two_qubit": 2}}, "must be a probability"),
        ({"platform": "dummy", "noise": {"calibration": "yes"}}, "true or false"),
        ({"noise": {"t2": 20_000}}, "add calibration: true"),
        ({"noise": {"calibrated": True}}, "did you mean 'calibration'"),
    ],
)
def test_bad_noise_is_refused(options, message):
    with pytest.raises(qh.InputError, match=message):
        qh.Simulator(**options)


def test_a_runcard_asks_for_gaps_stores_no_zero_for_them_and_forecasts_the_time(
    lab, cli, run_card, tmp_path, no_report
):
    lab([(0, 1)], qubits={})
    result = run_card(CARD)
    assert result["value_bias"] > 0 and "calibration" in result["target"]
    assert "readout" not in (tmp_path / "out/runcard.yml").read_text()

    text = " ".join(cli("check", "card.yml", "--set", "target.seconds_per_circuit=30").out.split())
    minutes = (30 * result["ncircuits"] + 2e6 * 300.5e-6) / 60
    assert f"about {minutes:.0f} min" in text and "10 min for shots" in text
    assert "30 s per circuit" in text and "300.5 µs per shot" in text
    assert "1 s per circuit" in cli("check", "card.yml").out

    lab([(0, 1)], qubits={1: figures(clifford=0)})
    refused = cli("check", "card.yml")
    assert refused.code == 2 and "target.noise" in refused.err and "no pulse error for 1" in refused.err
