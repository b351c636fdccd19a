"""The contents of a sweep's report, by what its points measured."""

import numpy as np

from . import gradient_sweep, study, text
from .drawing import Contents, Panel, Table, colour, grid, grouped, label, literal
from .stored import Stored

_MOST_SERIES = 8


def _values(points: list[Stored]) -> Panel:
    """The main result against the first swept key that is a number, with the others as series."""
    key = next(
        key for key in (*text.MAIN_RESULTS, "nshots") if all(point.result.get(key) is not None for point in points)
    )
    keys = [name for name in points[0].swept if name != "seed"] or ["seed"]
    numeric = [name for name in keys if all(type(point.swept[name]) in (int, float) for point in points)]
    across = (numeric or keys)[0]
    figure, (axes,) = grid(1, height=3.8)
    series = grouped(points, lambda point: label(point, [name for name in keys if name != across]))
    for index, (name, runs) in enumerate(list(series.items())[:_MOST_SERIES]):
        places = [run.swept[across] if numeric else literal(text.spelled(run.swept[across]), 24) for run in runs]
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
    header, *rows = text.point_rows(points[: text.MOST_POINTS])
    caption = f"The first {len(rows)} of {len(points):,}. " * (len(points) > len(rows))
    return Table("Points", f"{caption}summary.csv has every point and number.", header, rows)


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
        rows = [[str(failure["point"]), failure["error"]] for failure in failures[: text.MOST_POINTS]]
        found.tables.insert(0, Table("Failed points", "They are left out of the figures.", ["point", "error"], rows))
    found.tables.append(_points_table(sweep.points))
    return found
