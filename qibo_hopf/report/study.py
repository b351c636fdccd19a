"""A sweep of optimizations with known optima: the paper's two figures and its table."""

import numpy as np
from scipy.stats import rankdata

from ..objectives import STRESS_TASKS
from ..runs.objective_task import THRESHOLD
from .drawing import GREY, Contents, Panel, Table, colour, grid, grouped, label, literal
from .stored import Stored
from .text import number

_FLOOR = 1e-16
_DASHES = ("-", "-", "-", "--", ":")  # the sphere methods often lie on one another
_METHOD, _TASK, _SIZE = "optimizer.method", "objective.task", "ansatz.nqubits"
_MOST_SERIES, _MOST_PANELS = 12, 12


def _class(point: Stored) -> str:
    task = point.swept.get(_TASK)
    return "all runs" if task is None else "VQE" if task in STRESS_TASKS[:3] else "metrology"


def _gap(point: Stored) -> float:
    return max(abs(point.result["gap"]), _FLOOR)


def _arrivals(points: list[Stored], key: str = "steps_to_threshold") -> list[int]:
    return [point.result[key] for point in points if point.result.get(key) is not None]


class _Study:
    def __init__(self, points: list[Stored]) -> None:
        keys = [key for key in points[0].swept if key != "seed"]
        # The methods are compared; without them, whatever is swept but the problem.
        self._compared = [_METHOD] if _METHOD in keys else [key for key in keys if key not in (_TASK, _SIZE)]
        self._others = [key for key in points[0].swept if key not in self._compared]
        self.points, self.classes = points, grouped(points, _class)
        self.names = list(grouped(points, self._name))

    def _name(self, point: Stored) -> str:
        return label(point, self._compared) or point.result["method"]

    def _series(self, points: list[Stored]) -> list[tuple[str, str, list[Stored]]]:
        groups = grouped(points, self._name)
        return [(name, colour(i), groups[name]) for i, name in enumerate(self.names[:_MOST_SERIES]) if name in groups]

    def boxes(self) -> Panel:
        exact = any("steps_to_threshold" in point.result for point in self.points)
        figure, axes = grid((1 + exact) * len(self.classes), len(self.classes), height=3.5, sharey="row")
        jitter = np.random.default_rng(0)
        for column, (title, points) in enumerate(self.classes.items()):
            series = self._series(points)
            for row, box in enumerate(axes[column :: len(self.classes)]):
                samples = [_arrivals(runs) if row else [_gap(run) for run in runs] for _, _, runs in series]
                for place, ((_, ink, _), sample) in enumerate(zip(series, samples)):
                    box.plot(
                        place + jitter.uniform(-0.2, 0.2, len(sample)),
                        sample,
                        "o",
                        color=ink,
                        markersize=3,
                        alpha=0.45,
                        mew=0,
                    )
                    if sample:
                        box.boxplot(
                            sample, positions=[place], widths=0.55, showfliers=False, medianprops={"color": "black"}
                        )
                names = [
                    literal(name, 18) + f"\n({len(s)}/{len(runs)})" * row for (name, _, runs), s in zip(series, samples)
                ]
                box.set_xticks(range(len(series)), names, fontsize=8.5, rotation=0 if len(series) < 6 else 45)
                box.set_xlim(-0.6, len(series) - 0.4)
                if not row:
                    box.set(title=title, yscale="log")
                if exact and not row:
                    box.axhline(THRESHOLD, color=GREY, linestyle="--", linewidth=1)
                if not column:
                    box.set_ylabel(f"steps to {THRESHOLD:g}" if row else "final gap")
        caption = f"Boxes span the quartiles, and gaps below {_FLOOR:g} are drawn there."
        caption += " In brackets: how many runs reached the dashed threshold." * exact
        return Panel("gaps", "Final gaps" + " and steps to the threshold" * exact, caption, figure)

    def convergence(self) -> Panel:
        largest = max(point.result["nqubits"] for point in self.points)
        keys = [key for key in self._others if key not in ("seed", _SIZE)]
        panels = grouped((p for p in self.points if p.result["nqubits"] == largest), lambda p: label(p, keys))
        figure, all_axes = grid(min(len(panels), _MOST_PANELS), height=3.1, sharey=True)
        for axes, (title, points) in zip(all_axes, panels.items()):
            length = max(point.history["value"].size for point in points)
            for index, (name, ink, runs) in enumerate(self._series(points)):
                exact = [run.history.get("exact_value", run.history["value"]) - run.result["optimum"] for run in runs]
                gaps = [np.maximum(np.abs(gap), _FLOOR) for gap in exact]
                traces = np.array([np.pad(gap, (0, length - gap.size), "edge") for gap in gaps])
                mean = traces.mean(axis=0)
                error = traces.std(axis=0, ddof=min(1, len(runs) - 1)) / np.sqrt(len(runs))
                axes.plot(mean, _DASHES[index % len(_DASHES)], color=ink, linewidth=1.6, label=literal(name))
                axes.fill_between(
                    range(length), np.maximum(mean - error, mean / 10), mean + error, color=ink, alpha=0.2, lw=0
                )
            if not points[0].result["nshots"]:
                axes.axhline(THRESHOLD, color=GREY, linestyle="--", linewidth=1)
            axes.set(title=literal(title), yscale="log", xlabel="step")
        for axes in all_axes[::3]:
            axes.set_ylabel("mean gap")
        figure.legend(*all_axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=6)
        caption = (
            "The mean over seeds, with a band of one standard error (cut at a tenth of the mean). "
            "A run that has stopped keeps its last value."
        )
        return Panel("mean_convergence", f"Mean convergence at n = {largest}", caption, figure)

    def table(self) -> Table:
        rows = []
        for title, points in self.classes.items():
            ranks: dict[str, list[float]] = {name: [] for name in self.names}
            wins, fastest = dict.fromkeys(self.names, 0), dict.fromkeys(self.names, 0)
            for rivals in grouped(points, lambda point: label(point, self._others)).values():
                gaps, quickest = (
                    [_gap(run) for run in rivals],
                    min(_arrivals(rivals, "evaluations_to_threshold"), default=-1),
                )
                for run, gap, rank in zip(rivals, gaps, rankdata(gaps)):
                    ranks[self._name(run)].append(rank)
                    wins[self._name(run)] += gap == min(gaps)
                    fastest[self._name(run)] += run.result.get("evaluations_to_threshold") == quickest
            for name, runs in grouped(points, self._name).items():
                gaps, needed = [_gap(run) for run in runs], _arrivals(runs, "evaluations_to_threshold")
                figures = (np.mean(gaps), np.median(gaps), max(gaps), np.median(needed) if needed else None)
                scores = (wins[name], np.mean(ranks[name]), fastest[name])
                rows.append([title, name, f"{len(needed)}/{len(runs)}", *map(number, figures + scores)])
        header = ["class", "", f"reached {THRESHOLD:g}", "mean gap", "median gap", "worst gap", "median evaluations"]
        caption = (
            f"Wins and ranks compare the final gaps of runs from the same start, clipped at {_FLOOR:g}; ties all win. "
            "Evaluations are those to the threshold, and fastest counts the runs that needed the fewest."
        )
        return Table("Means, medians, wins and ranks", caption, [*header, "wins", "mean rank", "fastest"], rows)


def contents(points: list[Stored]) -> Contents:
    study = _Study(points)
    return Contents([study.boxes(), study.convergence()], [study.table()])
