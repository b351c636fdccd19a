"""Runs that break a symmetry or leave their sector say so."""

import pytest
from reference import matrix_of, molecule

import qibo_hopf as qh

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
