"""What one gradient costs in shots, and whether its error bars hold: `python benchmarks/accuracy.py [NAME ...]`."""

import numpy as np
from measure import MOLECULES, chosen, ising, print_table, random_state

import qibo_hopf as qh

ESTIMATORS = ("signed-branch", "symmetric", "index-free", "reverse", "parameter-shift")
TREE = qh.Simulator("tree")
H2 = MOLECULES["h2"].energy()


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
    rows = []
    for name, each in costs.items():
        spreads = np.percentile(each["parameter-shift"] / each["reverse"], (50, 0, 100), axis=0).T
        rows.append([name, *("{:.0f} ({:.0f} to {:.0f})".format(*spread) for spread in spreads)])
    print_table(["parameter-shift / reverse", "Sphere gradient", "Coordinate gradient"], rows)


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


if __name__ == "__main__":
    for benchmark in chosen(shot_costs, coverage):
        benchmark()
