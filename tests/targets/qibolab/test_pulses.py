"""The pulses that an instrument is sent, replayed on a model of the chip and compared with the circuit.

The frames are qibolab's own, by `to_relative_phases`. The chip knows nothing of them: a drive pulse turns its qubit
about the axis of its phase, and a pair's pulse does its gate and leaves the phases that the corrections are for.
"""

import math
from collections import defaultdict

import numpy as np
import pytest
from labs import RECORDER, corrected, flux, pulse, write_lab
from numpy.testing import assert_allclose
from qibolab import Align, Delay, Pulse, Readout
from reference import wild_angles
from scipy.linalg import block_diag, expm

import qibo_hopf as qh
from qibo_hopf.base.gates import Gate
from qibo_hopf.circuits.settings import StateSetting
from qibo_hopf.kernels.gate_product import GateProduct
from qibo_hopf.targets import Job

pytestmark = pytest.mark.filterwarnings("ignore:qibolab's dummy returns random bits")
X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
LEFT_BY_A_FLUX_PULSE = np.kron(expm(-0.2j * Z), expm(0.65j * Z))  # what `corrected` takes back
NATIVES = {
    "CZ": lambda a, b: {"CZ": corrected(a, b)},
    "iSWAP": lambda a, b: {"iSWAP": corrected(a, b)},
    "CNOT by a tone": lambda a, b: {"CNOT": [[f"{a}/tone{b}", pulse(duration=200)], *corrected(a, b)[1:]]},
    "CNOT of a fixed axis": lambda a, b: {"CNOT": flux(a) + corrected(a, b)[1:]},
}


def axis(phase):
    return math.cos(phase) * X + math.sin(phase) * Y


def timed(sequence):
    """(channel, event) of the pulses and readouts, in the order in which they start."""
    clocks, found, met = defaultdict(float), [], set()
    for channel, event in sequence.to_relative_phases():
        if isinstance(event, Align) and event.id not in met:
            met.add(event.id)
            channels = sequence.pulse_channels(event.id)
            clocks.update(dict.fromkeys(channels, max(clocks[other] for other in channels)))
        elif isinstance(event, Pulse | Readout | Delay):
            found.append((clocks[channel], channel, event))
            clocks[channel] += event.duration
    return [(c, event) for _, c, event in sorted(found, key=lambda item: item[0]) if not isinstance(event, Delay)]


def replayed(sequence, kinds):
    """The distribution of all qubits at each readout. `kinds[a]` is the native of the pair (a, a + 1)."""
    start = np.eye(1, 2 ** (len(kinds) + 1), dtype=complex)
    state, distributions = start, []
    for channel, event in timed(sequence):
        qubit = int(channel[0])
        if isinstance(event, Readout):
            distributions += [] if state is start else [np.abs(state.ravel()) ** 2]
            state = start
            continue
        if "drive" in channel:
            gate = expm(-0.5j * math.pi * event.amplitude / pulse()["amplitude"] * axis(event.relative_phase))
        elif kinds[qubit] == "iSWAP":
            gate = LEFT_BY_A_FLUX_PULSE @ expm(0.25j * math.pi * (np.kron(X, X) + np.kron(Y, Y)))
        else:
            flip = {"CZ": Z, "CNOT by a tone": axis(event.relative_phase), "CNOT of a fixed axis": X}[kinds[qubit]]
            gate = LEFT_BY_A_FLUX_PULSE @ block_diag(np.eye(2), flip)
        state = gate @ state.reshape(2**qubit, len(gate), -1)
    return distributions


@pytest.fixture
def line_of(tmp_path, monkeypatch):
    monkeypatch.setenv("QIBOLAB_PLATFORMS", str(tmp_path))

    def hardware(kinds, controller="Other", **options):
        pairs = {(a, a + 1): NATIVES[kind](a, a + 1) for a, kind in enumerate(kinds)}
        return qh.Hardware(
            write_lab(tmp_path, list(pairs), pairs=pairs, code=RECORDER.format(name=controller)), **options
        )

    return hardware


def assert_pulses_do_the_jobs(hardware, kinds, jobs, rng):
    results = hardware.run(jobs, rng, "test")
    found = [each for sent in hardware.platform.instruments["dummy"].sent for each in replayed(sent, kinds)]
    for job, counts, distribution in zip(jobs, results, found, strict=True):
        nqubits = job.setting.nqubits
        expected = np.abs(GateProduct(job.tail, nqubits)(job.setting.amplitudes(np.arange(1)))) ** 2
        table = np.moveaxis(distribution.reshape((2,) * (len(kinds) + 1)), counts.places, range(nqubits))
        assert_allclose(table.ravel(), expected.ravel(), atol=1e-7)


def jobs_of(hardware, nqubits, rng, variants):
    chart = qh.HopfChart(nqubits, "complex")
    setting = StateSetting(chart, wild_angles(rng, chart).view, hardware.synthesis)
    tail = tuple(Gate("U3", qubit, tuple(rng.uniform(0, 6, 3))) for qubit in range(nqubits))
    return [Job(setting, tail, 1, scale, instance) for scale, instance in variants]


@pytest.mark.parametrize("synthesis", ["schedule", "compact", "shortest"])
@pytest.mark.parametrize("kind", NATIVES)
def test_a_pairs_pulses_do_the_circuit_plain_folded_and_twirled(kind, synthesis, line_of, rng):
    hardware = line_of([kind], synthesis=synthesis)
    jobs = jobs_of(hardware, 2, rng, [(1, None), (3, None), (1, 0), (3, 0)])
    assert_pulses_do_the_jobs(hardware, [kind], jobs, rng)


@pytest.mark.parametrize("controller", ["Other", "QmController"])
@pytest.mark.parametrize(
    "kinds", [("CZ", "iSWAP"), ("iSWAP", "CNOT by a tone"), ("CNOT of a fixed axis", "iSWAP")], ids="-".join
)
def test_frames_pass_between_natives_and_between_joined_circuits(kinds, controller, line_of, rng):
    hardware = line_of(kinds, controller)
    assert_pulses_do_the_jobs(hardware, kinds, jobs_of(hardware, 3, rng, [(1, None), (1, 0), (1, 1)]), rng)


def test_the_energy_of_the_pulses_on_an_iswap_pair(line_of):
    hardware, energy, chart = line_of(["iSWAP"]), qh.Energy("Z0 Z1 + X0 + X1"), qh.HopfChart(2)
    setting = StateSetting(chart, np.array([0.3, 0.7, 1.1]).view, "compact")
    results = hardware.run([Job(setting, readout.gates, 1) for readout in energy.readouts], np.random.default_rng(), "")
    tables = [replayed(sent, ["iSWAP"])[0] for sent in hardware.platform.instruments["dummy"].sent]
    assert results[0].places == (0, 1)
    found = sum(readout.values[0] @ table for readout, table in zip(energy.readouts, tables))
    assert found == pytest.approx(qh.value(energy, chart, [0.3, 0.7, 1.1]).value) == pytest.approx(1.697, abs=1e-3)
