"""Counts that were measured elsewhere."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qibo_hopf as qh

pytestmark = pytest.mark.usefixtures("no_report")


def test_counts_in_qiskits_order(rng):
    class Counts(dict):
        __module__ = "qiskit.result.counts"

    plan = qh.gradient_plan(qh.Energy("Z0 + 0.5 X1"), qh.HopfChart(2), [0.3, 0.8, 0.1], "index-free")
    counts = [dict(zip(("00", "01", "10", "11"), rng.integers(1, 99, 4))) for _ in plan.shots]
    mirrored = [{bits[::-1]: count for bits, count in each.items()} for each in counts]
    expected = plan.decode(counts).coordinate
    assert_allclose(plan.decode(mirrored, order="qiskit").coordinate, expected)
    assert_allclose(plan.decode([Counts(each) for each in mirrored]).coordinate, expected)
    assert not np.allclose(plan.decode(mirrored).coordinate, expected)
