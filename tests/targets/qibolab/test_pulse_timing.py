"""The pulses that a controller is sent. Those for Quantum Machines are timed by a model of its driver's rounding."""

import itertools
import math
from collections import defaultdict

import numpy as np
import pytest
from labs import RECORDER, corrected, flux, pulse, write_lab
from qibolab import Align, Delay, Pulse, PulseSequence, Readout
from reference import STAR

import qibo_hopf as qh

pytestmark = pytest.mark.filterwarnings("ignore:qibolab's dummy returns random bits")


@pytest.fixture
def sent_to(tmp_path, monkeypatch):
    monkeypatch.setenv("QIBOLAB_PLATFORMS", str(tmp_path))

    def sequences(name):
        parks = {(0, 2): {"CZ": corrected(2, 0, 49) + flux(1, duration=49)}}
        hardware = qh.Hardware(write_lab(tmp_path, STAR, pairs=parks, code=RECORDER.format(name=name)))
        theta = np.linspace(0.3, 1.3, 7)
        qh.gradient(qh.Energy("Z0 Z1 Z2"), qh.HopfChart(3), theta, nshots=15, target=hardware, seed=0)
        return hardware.platform.instruments["dummy"].sent

    return sequences


def spans(sequence, *, rounds=True):
    """(start, end, channel) of each pulse, as the driver plays it or as it was meant."""
    clocks, found, met = defaultdict(int), [], set()
    for channel, event in sequence:
        if isinstance(event, Align) and event.id not in met:
            met.add(event.id)
            channels = sequence.pulse_channels(event.id)
            clocks.update(dict.fromkeys(channels, max(clocks[other] for other in channels)))
        elif isinstance(event, Delay):
            clocks[channel] += 4 * max(int(event.duration) // 4 + 1, 4) if rounds else event.duration
        elif isinstance(event, Pulse | Readout):
            found.append((clocks[channel], clocks[channel] + event.duration, channel))
            clocks[channel] += 4 * max(math.ceil(event.duration / 4), 4) if rounds else event.duration
    return found


def count_overlaps(sequences):
    """Of two pulses on one qubit. Every flux pulse of a star is also on its hub."""
    pairs = (pair for sequence in sequences for pair in itertools.combinations(spans(sequence), 2))
    meeting = ({a[2], b[2]} for a, b in pairs if max(a[0], b[0]) < min(a[1], b[1]))
    return sum(
        len({name[0] for name in names}) == 1 or ("2/drive" in names and "flux" in str(names)) for names in meeting
    )


def drive_pulses(sequences, qubit):
    joined = PulseSequence([event for sequence in sequences for event in sequence]).to_relative_phases()
    return [event for event in joined.channel(f"{qubit}/drive") if isinstance(event, Pulse)]


def test_pulses_keep_their_order_and_phases_and_share_one_waveform(sent_to):
    plain, aligned = sent_to("Other"), sent_to("QmController")
    assert count_overlaps(plain) > 0 and count_overlaps(aligned) == 0
    assert len(plain) == 15 and [len(program.acquisitions) for program in aligned] == [30, 15]
    for qubit in range(3):
        before, after = ([np.exp(1j * p.relative_phase) for p in drive_pulses(s, qubit)] for s in (plain, aligned))
        assert len(before) > 15 and after == pytest.approx(before)
        waveforms = [
            {p for s in each for p in s.channel(f"{qubit}/drive") if isinstance(p, Pulse)} for each in (plain, aligned)
        ]
        assert len(waveforms[0]) > 10 and len(waveforms[1]) == 1

    timeline = sorted(spans(aligned[1]))
    rests = [later[0] - earlier[1] for earlier, later in itertools.pairwise(timeline) if "acquisition" in earlier[2]]
    assert [rest >= 300_000 for rest in rests if rest >= 0] == [True] * 4
    assert aligned[1].duration == pytest.approx(timeline[-1][1], rel=1e-3)


@pytest.mark.filterwarnings("ignore:the two-qubit gate of 0-1 has no phase corrections")
def test_a_bare_flux_pulse_waits_for_the_other_qubit_too(tmp_path, monkeypatch):
    """Qubit 1 is slow to drive, and the CZ names only qubit 0's flux."""
    monkeypatch.setenv("QIBOLAB_PLATFORMS", str(tmp_path))
    singles = {1: {"RX": [["1/drive", pulse(duration=200)]]}}
    hardware = qh.Hardware(
        write_lab(
            tmp_path, [(0, 1)], singles=singles, pairs={(0, 1): {"CZ": flux(0)}}, code=RECORDER.format(name="Other")
        )
    )
    qh.value(qh.Energy("Z0 Z1"), qh.HopfChart(2), [0.3, 0.5, 1.1], nshots=5, target=hardware, seed=0)
    timeline = spans(hardware.platform.instruments["dummy"].sent[0], rounds=False)
    ((start, end, _),) = [span for span in timeline if "flux" in span[2]]
    assert start >= 200 and all(b <= start or a >= end for a, b, channel in timeline if "flux" not in channel)
