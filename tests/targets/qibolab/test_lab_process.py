"""What loading a lab's platform does to the process, and what a scheduler's SIGTERM does to a run."""

import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from labs import write_lab

import qibo_hopf as qh

pytestmark = pytest.mark.filterwarnings("ignore:qibolab's dummy returns random bits")
CARD = """
objective: {hamiltonian: {terms: "Z0 + 0.5 X0 X1"}}
gradient: {nshots: 2000}
optimizer: {max_steps: 2}
target: {backend: qibolab, platform: lab}
"""
LOGGING_INSTRUMENT = """
import os, time


def note(event):
    with open("events", "a") as file:
        print(event, file=file)


class DummyInstrument(DummyInstrument):
    def connect(self):
        note("connect")

    def disconnect(self):
        note("disconnect")

    def play(self, *arguments):
        if str(Path("events").read_text().count("batch")) == os.environ.get("HANG_AT"):
            Path("hanging").touch()
            time.sleep(60)
        note("batch")
        return super().play(*arguments)
"""


@pytest.fixture(autouse=True)
def _own_process_state(tmp_path, monkeypatch):
    monkeypatch.setenv("QIBOLAB_PLATFORMS", str(tmp_path))
    monkeypatch.setenv("LAB_FRIDGE", "unset")
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    yield
    for number, handler in handlers.items():
        signal.signal(number, handler)


def test_qibolabs_sigterm_handler_and_the_labs_variables_stay(tmp_path):
    on_ctrl_c, install = signal.getsignal(signal.SIGINT), signal.signal
    hardware = qh.Hardware(write_lab(tmp_path, [(0, 1)], code="import os; os.environ['LAB_FRIDGE'] = 'cold'"))
    assert signal.getsignal(signal.SIGTERM) == hardware.platform.termination_handler
    assert signal.getsignal(signal.SIGINT) is on_ctrl_c and signal.signal is install
    assert (os.environ["LAB_FRIDGE"], os.environ["QIBOLAB_PLATFORMS"]) == ("cold", str(tmp_path))


def test_the_labs_own_handler_and_search_path_stay(tmp_path, monkeypatch):
    code = "import os, signal; signal.signal(signal.SIGINT, print); os.environ['QIBOLAB_PLATFORMS'] = 'elsewhere'"
    qh.Hardware(write_lab(tmp_path, [(0, 1)], code=code))
    assert (signal.getsignal(signal.SIGINT), os.environ["QIBOLAB_PLATFORMS"]) == (print, "elsewhere")
    monkeypatch.delenv("QIBOLAB_PLATFORMS")
    qh.Hardware("hopf_emulator")
    assert "QIBOLAB_PLATFORMS" not in os.environ


def test_platforms_load_off_the_main_thread(tmp_path):
    before = signal.getsignal(signal.SIGTERM), signal.signal
    with ThreadPoolExecutor(3) as pool:
        loaded = list(pool.map(qh.Hardware, [write_lab(tmp_path, [(0, 1)])] * 6))
    assert all(hardware.fits(2) for hardware in loaded) and (signal.getsignal(signal.SIGTERM), signal.signal) == before
    assert os.environ["QIBOLAB_PLATFORMS"] == str(tmp_path)


@pytest.mark.skipif(sys.platform == "win32", reason="SIGTERM cannot be caught there")
def test_sigterm_closes_the_connection_stops_a_sweep_and_resume_goes_on(tmp_path, run_card, no_report):
    write_lab(tmp_path, [(0, 1)], code=LOGGING_INSTRUMENT)
    card = CARD + "sweep: {seed: [1, 2]}"
    (tmp_path / "card.yml").write_text(card)
    command = [sys.executable, "-m", "qibo_hopf", "run", "card.yml", "-o", "out"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, env=os.environ | {"HANG_AT": "2"}) as process:
        while not (tmp_path / "hanging").exists() and process.poll() is None:
            time.sleep(0.01)
        process.terminate()
        message = process.communicate()[1].decode()
    assert process.returncode == 143 and "--resume" in message and "Traceback" not in message
    events = (tmp_path / "events").read_text().split()
    assert events[:3] == ["connect", "batch", "batch"] and set(events[3:]) == {"disconnect"}

    saved = {path: path.read_bytes() for path in (tmp_path / "out").rglob("counts/*.json")}
    assert run_card(card, "--resume")["nfailed"] == 0
    batches = list((tmp_path / "out").rglob("counts/*.json"))
    assert len(saved) == 2 and all(path.read_bytes() == content for path, content in saved.items())
    assert (tmp_path / "events").read_text().count("batch") == len(batches)
    assert json.loads((tmp_path / "out/points/00000/result.json").read_text())["physical_qubits"] == [0, 1]
