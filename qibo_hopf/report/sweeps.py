"""The contents of a sweep's report, by what its points measured."""

import numpy as np

from . import gradient_sweep, study, text
from .drawing import Contents, Panel, Table, colour, grid, grouped, label, literal, spelled
from .stored import Stored

_MOST_ROWS, _MOST_SERIES = 30, 8
_PLOTTED = ("fisher_information", "value", "two_qubit_gates", "model_cnots")


def _values(points: list[Stored]) -> Panel:
    """The main result against the first swept key that is a number, with the others as series."""
    key = next(key for key in (*_PLOTTED, "nshots") if all(point.result.get(key) is not None for point in points))
    keys = [name for name in points[0].swept if name != "seed"] or ["seed"]
    numeric = [name for name in keys if all(type(point.swept[name]) in (int, float) for point in points)]
    across = (numeric or keys)[0]
    figure, (axes,) = grid(1, height=3.8)
    series = grouped(points, lambda point: label(point, [name for name in keys if name != across]))
    for index, (name, runs) in enumerate(list(series.items())[:_MOST_SERIES]):
        places = [run.swept[across] if numeric else literal(spelled(run.swept[across]), 24) for run in runs]
        errors = [run.result.get(f"{key}_error") or 0.0 for run in runs]
        axes.errorbar(
            places, [run.result[key] for run in runs], errors, fmt="o", color=colour(index), label=literal(name)
        )
    if numeric:
        places = np.unique([point.swept[across] for point in points])
        axes.set_xscale("log" if places[0] > 0 and places[-1] >= 100 * places[0] else "linear")
        if places.size <= 12 and axes.get_xscale() == "linear":
            axes.set_xticks(places)
    names = {"fisher_information": "Fisher information", "value": text.value_name(points[0].result)}
    axes.set(xlabel=across, ylabel=names.get(key, key))
    if len(series) > 1:
        figure.legend(loc="outside right center")
    caption = "One mark for each point, with one standard error where it was sampled."
    return Panel(
        "values",
        "Results",
        caption + f" These are the first {_MOST_SERIES} series." * (len(series) > _MOST_SERIES),
        figure,
    )


def _points_table(points: list[Stored]) -> Table:
    results = [point.result for point in points]
    columns = [key for key in (*_PLOTTED, "gap", "nsteps", "nshots") if any(result.get(key) for result in results)]

    def cell(result: dict, key: str) -> str:
        error = f"{key}_error"
        return text.with_error(result.get(key), result[error]) if error in result else text.number(result.get(key))

    rows = [
        [
            str(index),
            *map(spelled, point.swept.values()),
            point.result["status"],
            *(cell(point.result, key) for key in columns),
        ]
        for index, point in enumerate(points[:_MOST_ROWS])
    ]
    caption = (
        f"The first {_MOST_ROWS} of {len(points):,}. " * (len(points) > _MOST_ROWS)
        + "summary.csv has every point and number."
    )
    return Table("Points", caption, ["point", *points[0].swept, "status", *columns], rows)


def contents(sweep: Stored) -> Contents:
    done = [point for point in sweep.points if point.result["status"] != "failed"]
    sampled = [point for point in done if "sphere_deviation" in point.result]
    if sampled:
        found = gradient_sweep.contents(sampled)
    elif done and all(point.result["task"] == "optimize" and "gap" in point.result for point in done):
        found = study.contents(done)
    else:
        found = Contents([_values(done)] if done else [])
    if failures := sweep.result["failures"]:
        rows = [[str(failure["point"]), failure["error"]] for failure in failures[:_MOST_ROWS]]
        found.tables.insert(0, Table("Failed points", "They are left out of the figures.", ["point", "error"], rows))
    found.tables.append(_points_table(sweep.points))
    return found
