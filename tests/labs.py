"""Small platforms on qibolab's dummy instrument, written to a folder as a lab keeps them."""

import json

PLATFORM = """
import json
from pathlib import Path

from qibolab import AcquisitionChannel, DcChannel, IqChannel, Parameters, Platform, Qubit
from qibolab._core.instruments.dummy import DummyInstrument


def create():
    raw = json.loads((Path(__file__).parent / "parameters.json").read_text())
    names = raw.pop("names")
    tones = {name: {other: f"{name}/tone{other}" for other in names if other != name} for name in names}
    qubits = {name: Qubit.default(name, drive_extra=tones[name]) for name in names}
    channels = {tone: IqChannel(path="", mixer=None, lo=None) for each in tones.values() for tone in each.values()}
    for qubit in qubits.values():
        channels[qubit.drive] = IqChannel(path="", mixer=None, lo=None)
        channels[qubit.flux] = DcChannel(path="")
        channels[qubit.acquisition] = AcquisitionChannel(path="", twpa_pump=None, probe=qubit.probe)
    instrument = DummyInstrument(address="none", channels=channels)
    return Platform("the lab's chip", Parameters.model_validate(raw), {"dummy": instrument}, qubits)
"""
RECORDER = """
class {name}(DummyInstrument):
    def play(self, configs, sequences, *arguments):
        self.__dict__.setdefault("sent", []).extend(sequences)
        return super().play(configs, sequences, *arguments)


DummyInstrument = {name}
"""
"""Code for `write_lab`: an instrument of that class name, which keeps the sequences in `sent`."""


def pulse(amplitude=0.2, duration=40):
    return {"kind": "pulse", "duration": duration, "amplitude": amplitude, "envelope": {"kind": "rectangular"}}


def readout(name, amplitude=0.1):
    acquisition = {"kind": "acquisition", "duration": 500}
    return [[f"{name}/acquisition", {"kind": "readout", "acquisition": acquisition, "probe": pulse(amplitude, 500)}]]


def flux(name, amplitude=0.3, duration=70):
    return [[f"{name}/flux", pulse(amplitude, duration)]]


def corrected(a, b, duration=70):
    """A flux pulse on `a`, and the phase corrections that a calibration gives it."""
    turns = [[f"{name}/drive", {"kind": "virtualz", "phase": phase}] for name, phase in ((a, 0.4), (b, -1.3))]
    return flux(a, duration=duration) + turns


def figures(readout=0.05, clifford=0.002, t1=40_000, t2=20_000):
    """A qubit's entry in calibration.json, from its chance of a wrong bit and its infidelity per Clifford."""
    entry = {"readout": {"fidelity": 1 - 2 * readout}, "rb_fidelity": [clifford and 1 - clifford, None]}
    return entry | {"t1": [t1, 100.0], "t2": [t2, 100.0], "t2_spin_echo": [60_000, 100.0]}


def write_lab(root, edges, *, singles=None, pairs=None, qubits=None, cz=None, code=""):
    """The platform `lab`. `singles` and `pairs` replace natives; `qubits` and `cz` make a calibration.json."""
    names = sorted({name for edge in edges for name in edge})
    single = {q: {"RX": [[f"{q}/drive", pulse()]], "MZ": readout(q)} | (singles or {}).get(q, {}) for q in names}
    two = {f"{a}-{b}": (pairs or {}).get((a, b), {"CZ": corrected(a, b)}) for a, b in edges}
    parameters = {"names": names, "settings": {"nshots": 1000, "relaxation_time": 300_000}, "configs": {}}
    parameters["native_gates"] = {"single_qubit": single, "two_qubit": two}
    folder = root / "lab"
    folder.mkdir(exist_ok=True)
    (folder / "platform.py").write_text(PLATFORM + code)
    (folder / "parameters.json").write_text(json.dumps(parameters))
    if qubits is not None:
        fidelities = {f"{a}-{b}": {"cz_fidelity": [fidelity, None]} for (a, b), fidelity in (cz or {}).items()}
        calibration = {"single_qubits": {q: qubits.get(q, figures()) for q in names}, "two_qubits": fidelities}
        (folder / "calibration.json").write_text(json.dumps(calibration))
    return "lab"
