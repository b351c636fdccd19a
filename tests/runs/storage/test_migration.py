"""Folders of earlier releases."""

import json
import shutil

import pytest
import yaml
from reference import ROOT

SMALL = "objective: {hamiltonian: {terms: Z0 Z1 + 0.5 X0}}\n"
pytestmark = pytest.mark.usefixtures("no_report")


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
