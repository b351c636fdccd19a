"""Every figure about shots and accuracy, in one run: `python benchmarks/accuracy.py [NAME ...]`."""

import sys
import time

import numpy as np
from measure import DATA, FULL_CI, ising, print_table, random_state

import qibo_hopf as qh

ESTIMATORS = ("signed-branch", "symmetric", "index-free", "reverse", "parameter-shift")
TREE = qh.Simulator("tree")
H2 = qh.Energy(qh.PauliSum.read(DATA / "h2.txt"))


def _costs(energy: qh.Energy, estimator: str, nstates: int = 9, nseeds: int = 20, **options: str) -> np.ndarray:
    """Shots × MSE of the sphere gradient and of the coordinate gradient, at each of some random states."""
    chart, costs = qh.HopfChart(energy.nqubits), []
    for state in range(nstates):
        theta = chart.angles(random_state(chart.nqubits, seed=state))
        exact, seeds = qh.gradient(energy, chart, theta), range(state * nseeds, (state + 1) * nseeds)
        found = [qh.gradient(energy, chart, theta, estimator, 10**6, TREE, seed, **options) for seed in seeds]
        errors = [
            (np.sum((g.sphere - exact.sphere) ** 2), np.sum((g.coordinate - exact.coordinate) ** 2)) for g in found
        ]
        costs.append(10**6 * np.mean(errors, axis=0))
    return np.array(costs)


def shot_costs() -> None:
    problems = {"H2": H2} | {f"Ising, n = {n}": qh.Energy(ising(n)) for n in (4, 6, 8)}
    costs = {name: {e: _costs(energy, e) for e in ESTIMATORS} for name, energy in problems.items()}
    for name, energy in problems.items():
        costs[name]["signed-branch, uniform"] = _costs(energy, "signed-branch", allocation="uniform")
    for column, title in enumerate(("Sphere gradient", "Coordinate gradient")):
        rows = [[name, *(f"{np.median(c[:, column]):.2g}" for c in each.values())] for name, each in costs.items()]
        print_table([title, *costs["H2"]], rows)
    gains = {name: each["parameter-shift"][:, 0] / each["reverse"][:, 0] for name, each in costs.items()}
    rows = [[name, *(f"{value:.0f}" for value in np.percentile(gain, (0, 50, 100)))] for name, gain in gains.items()]
    print_table(["parameter-shift / reverse", "least", "median", "most"], rows)


def coverage() -> None:
    chart = qh.HopfChart(4)
    theta = chart.angles(random_state(4))
    exact = qh.gradient(H2, chart, theta).coordinate

    def covered(estimator: str, nshots: int) -> str:
        found = (qh.gradient(H2, chart, theta, estimator, nshots, TREE, seed) for seed in range(300))
        return f"{np.mean([np.abs(g.coordinate - exact) <= 2 * g.coordinate_error for g in found]):.1%}"

    print_table(
        ["Within 2σ", *ESTIMATORS], [[f"{n:.0e} shots", *(covered(e, n) for e in ESTIMATORS)] for n in (10**4, 10**7)]
    )


def h2_runs() -> None:
    noise = {"one_qubit": 0.001, "two_qubit": 0.01, "readout": 0.02}
    star = qh.Simulator(connectivity=[[0, 2], [1, 2], [2, 3], [2, 4]], noise=noise, mitigation=["readout", "zne"])
    runs = {
        "`signed-branch`, 1e6 shots": {"estimator": "signed-branch", "total_shots": 10**6, "max_steps": 100},
        "`reverse`, 2e5 shots": {"estimator": "reverse", "total_shots": 2 * 10**5},
        "rehearsal, 2e6 shots": {"target": star, "total_shots": 2 * 10**6, "max_steps": 40},
    }
    chart, rows = qh.HopfChart(4), []
    for name, options in runs.items():
        start = time.perf_counter()
        results = [qh.minimize(H2, chart, "1100", seed=seed, **options) for seed in range(10)]
        taken = (time.perf_counter() - start) / 10
        exact = np.array([qh.gradient(H2, chart, result.theta).value for result in results])
        gaps = 1e3 * (exact - FULL_CI["h2"])
        values = np.array([(result.value, result.raw_value or np.nan) for result in results])
        errors = (f"{rms:.1f}".replace("nan", "–") for rms in 1e3 * np.sqrt(np.mean((values.T - exact) ** 2, axis=1)))
        rows.append(
            [name, f"{(gaps < 1.6).sum()}/10", f"{np.median(gaps):.2f}", f"{gaps.max():.2f}", *errors, f"{taken:.0f} s"]
        )
    print_table(
        ["H2 on qibojit", "within 1.6 mHa", "median gap", "worst gap", "RMS error of the value", "raw", "a run"], rows
    )


if __name__ == "__main__":
    named = {benchmark.__name__: benchmark for benchmark in (shot_costs, coverage, h2_runs)}
    if unknown := set(sys.argv[1:]) - named.keys():
        sys.exit(f"unknown benchmark {', '.join(unknown)}: choose from {', '.join(named)}")
    for name in sys.argv[1:] or named:
        named[name]()
