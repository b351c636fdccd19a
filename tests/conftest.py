import functools
import json
from types import SimpleNamespace

import numpy as np
import pytest
from labs import write_lab
from reference import RUNCARDS

import qibo_hopf as qh
from qibo_hopf.cli import main


@pytest.fixture
def rng():
    return np.random.default_rng(2026)


@pytest.fixture(scope="session")
def h2():
    return qh.Energy(qh.PauliSum.read(RUNCARDS / "h2.txt"))


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """The command line, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        code = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return call


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """`write_lab`, in a folder where qibolab looks."""
    monkeypatch.setenv("QIBOLAB_PLATFORMS", str(tmp_path))
    return functools.partial(write_lab, tmp_path)


@pytest.fixture
def no_report(monkeypatch):
    """Drawing takes most of a short run's time."""
    monkeypatch.setattr("qibo_hopf.report.write_report", lambda folder: None)


@pytest.fixture
def run_card(cli, tmp_path):
    """Run a runcard's text, and return its result.json."""

    def call(text, *arguments, out="out", code=0):
        (tmp_path / "card.yml").write_text(text)
        done = cli("run", "card.yml", "-o", out, *arguments)
        assert done.code == code, done.err
        return json.loads((tmp_path / out / "result.json").read_text(), parse_constant=pytest.fail)

    return call
