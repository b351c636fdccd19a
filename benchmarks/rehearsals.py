"""Four-qubit demos under a chip's noise, over ten seeds: `python benchmarks/rehearsals.py [PLATFORM]`.

With a platform from $QIBOLAB_PLATFORMS it uses that chip's calibration, and without one a five-qubit star.
"""

import sys
import time
import warnings
from typing import NamedTuple

import numpy as np
from measure import MOLECULES, print_table

import qibo_hopf as qh

RATES = {"one_qubit": 0.006, "two_qubit": 0.02}
STAR = {"connectivity": [[0, 2], [1, 2], [2, 3], [2, 4]], "noise": RATES | {"readout": 0.08}}
SEEDS = range(10)


class Demo(NamedTuple):
    title: str
    molecule: str
    options: dict


DEMOS = (
    Demo("H2 on four qubits", "h2", {"total_circuits": 1200}),
    Demo("H2 in its sector", "h2", {"sector": "auto", "total_circuits": 100}),
    Demo("HeH+ in its sector, `signed-branch`", "heh", {"sector": "auto", "estimator": "signed-branch"}),
)


def rehearse(demo: Demo, chip: dict) -> list:
    molecule = MOLECULES[demo.molecule]
    energy = molecule.energy()
    chart = qh.HopfChart(energy.nqubits)
    target = qh.Simulator(**chip, mitigation=["readout", "zne"])
    began = time.perf_counter()
    results = [
        qh.minimize(energy, chart, molecule.start, seed=seed, total_shots=2e6, target=target, **demo.options)
        for seed in SEEDS
    ]
    seconds = (time.perf_counter() - began) / len(SEEDS)

    hartree_fock = qh.minimize(energy, chart, molecule.start, max_steps=0).value
    exact = np.array([qh.value(energy, chart, result.theta).value for result in results])
    reported = np.array([result.value for result in results])
    raw = np.array([result.raw_value for result in results])
    doubts = np.array([np.hypot(result.value_error, result.value_bias) for result in results])

    def median(energies: np.ndarray) -> str:
        return f"{1e3 * np.median(np.abs(energies)):.3g}"

    row = [demo.title, f"{results[0].ncircuits:,}", median(exact - molecule.full_ci), (exact < hartree_fock).sum()]
    row += [median(raw - exact), median(reported - exact), median(doubts), f"{1e3 * doubts.max():.3g}"]
    row += [(np.abs(reported - exact) <= 2 * doubts).sum(), (reported < hartree_fock).sum()]
    return [*row, sum(result.verdict == "settled" for result in results), f"{seconds:.2g} s"]


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "the run is", qh.HopfWarning)  # the table counts the verdicts
    chip = {"platform": sys.argv[1], "noise": RATES | {"calibration": True}} if sys.argv[1:] else STAR
    header = ["Medians, in mHa", "Circuits", "Gap of the state", "States below Hartree-Fock", "Error, raw", "Mitigated"]
    header += ["√(error² + bias²)", "Its largest", "Within twice that", "Values below Hartree-Fock", "Settled", "A run"]
    print_table(header, [rehearse(demo, chip) for demo in DEMOS])
