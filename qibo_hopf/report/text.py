"""Numbers and results in words. The terminal and the page show the same facts."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..base.limits import format_bytes
from ..runs import layout
from ..runs.task import Task
from .stored import Stored

MOST_POINTS = 30
MAIN_RESULTS = ("fisher_information", "value", "two_qubit_gates", "model_cnots")
_BASE_MEMORY = 400 * 2**20  # Python with numba and Qibo loaded
_VALUE_NAMES = {"energy": "energy", "qfi": "cost 1/(F + η)", "ramsey": "cost 1/(F + η)", "stress": "cost"}
_STATUSES = {
    "out_of_steps": "out_of_steps (max_steps was reached)",
    "out_of_shots": "out_of_shots (total_shots was spent)",
    "stalled": "stalled (no step lowers the cost, yet this is no minimum: try lbfgs, or another start)",
}
_FACTS = {
    "exact_value": "exact value at these angles",
    "optimum": "known optimum",
    "gap": "exact gap to the optimum",
    "hamming_weight": "Hamming weight",
    "sphere_error": "standard error of the sphere gradient",
    "sphere_deviation": "its distance from the exact one",
    "cosine": "cosine with the exact gradient",
    "method": "method",
    "estimator": "estimator",
    "target": "run on",
    "synthesis": "synthesis",
    "two_qubit_gates": "two-qubit gates",
    "depth": "depth",
    "state_error": "largest amplitude error, simulated",
    "nsettings": "settings",
    "model_cnots": "state CNOTs in the paper's model",
    "closed_form_cnots": "the same by its closed form",
    "chip": "routed on",
    "max_two_qubit_gates": "most two-qubit gates, routed",
    "npoints": "points",
    "nfailed": "failed points",
}
_COUNTS = {"nsteps": "steps", "nevaluations": "evaluations", "ncircuits": "circuits run", "nshots": "shots"}
SETTING_COLUMNS = {
    "setting": "setting",
    "layer": "layer",
    "qubits": "qubits",
    "model_cnots": "model CNOTs",
    "compact_two_qubit": "compact 2q",
    "compact_depth": "depth",
    "routed_two_qubit": "routed 2q",
    "routed_depth": "routed depth",
}


def number(value: Any, digits: int = 3) -> str:
    if value is None:
        return "–"
    if isinstance(value, int) and not isinstance(value, bool):
        return f"{value:,}"
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def spelled(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else str(value)


def with_error(value: float | None, error: float | None) -> str:
    """The error to two digits, and the value to the same place."""
    if value is None or not error:
        return number(value, 13)
    decimals = 1 - math.floor(math.log10(error))
    return f"{value:.{decimals}f} ± {error:.{decimals}f}" if 0 <= decimals <= 12 else f"{value:.8g} ± {error:.2g}"


def value_name(result: Mapping[str, Any]) -> str:
    return _VALUE_NAMES.get(result.get("objective", ""), "value")


def facts(result: Mapping[str, Any]) -> list[tuple[str, str]]:
    """A result's scalars in reading order, the headline first."""
    rows = []
    if "fisher_information" in result:
        rows.append(
            ("Fisher information", with_error(result["fisher_information"], result["fisher_information_error"]))
        )
    if result["value"] is not None:
        name = value_name(result) + (", mitigated" if "raw_value" in result else "")
        rows.append((name, with_error(result["value"], result["value_error"])))
    if "raw_value" in result:
        rows.append((f"{value_name(result)}, raw", with_error(result["raw_value"], result["raw_value_error"])))
    rows.append(("status", _STATUSES.get(result["status"], result["status"])))
    if "nqubits" in result:
        rows.append(("chart", f"{result['nqubits']} qubits, {result['kind']}"))
    precise = ("exact_value", "optimum")
    if len(statuses := result.get("statuses", {})) > 1 or statuses.keys() - {"done"}:
        rows.append(("how the points ended", ", ".join(f"{count:,} {status}" for status, count in statuses.items())))
    rows += [(name, number(result[key], 13 if key in precise else 4)) for key, name in _FACTS.items() if key in result]
    return rows + [(name, number(result[key])) for key, name in _COUNTS.items() if result[key]]


def _aligned(rows: Sequence[Sequence[str]], align: str = "<") -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows)]
    return ["  ".join(f"{cell:{align}{width}}" for cell, width in zip(row, widths)).rstrip() for row in rows]


def setting_rows(result: Mapping[str, Any]) -> list[list[str]]:
    return [[number(row[key]) for key in SETTING_COLUMNS] for row in result["settings"]]


def point_rows(points: Sequence[Stored]) -> list[list[str]]:
    """A header, and a row for each point of a sweep."""
    columns = [key for key in (*MAIN_RESULTS, "gap", "nsteps", "nshots") if any(p.result.get(key) for p in points)]

    def cell(result: Mapping[str, Any], key: str) -> str:
        error = f"{key}_error"
        return with_error(result.get(key), result[error]) if error in result else number(result.get(key))

    rows = [["point", *points[0].swept, "status", *columns]]
    for index, point in enumerate(points):
        cells = [cell(point.result, key) for key in columns]
        rows.append([str(index), *map(spelled, point.swept.values()), point.result["status"], *cells])
    return rows


def result_text(folder: Path) -> str:
    stored, table = Stored(folder), []
    result = stored.result
    rows = facts(result) + [("note", note) for note in result["notes"]]
    rows += [(f"point {failure['point']}", failure["error"]) for failure in result.get("failures", [])[:10]]
    rows += [("warning", warning) for warning in result["warnings"]]
    if "settings" in result:
        table = [list(SETTING_COLUMNS.values()), *setting_rows(result)]
    if "npoints" in result:
        table = point_rows(stored.points) if result["npoints"] <= MOST_POINTS else []
        rows.append(("summary", str(folder / layout.SUMMARY)))
    rows.append(("report", str(folder / layout.REPORT)))
    return "\n".join(_aligned(table, ">") + [""] * bool(table) + _aligned(rows))


def forecast_text(tasks: Sequence[Task]) -> str:
    """What one run, or all the points of a sweep, would take."""
    distinct_forecasts = {task: task.forecast() for task in set(tasks)}
    forecasts = [distinct_forecasts[task] for task in tasks]

    def distinct(values: Sequence[object]) -> str:
        return ", ".join(dict.fromkeys(map(str, values)))

    rows = [("task", distinct([task.card.task for task in tasks]))] + [("points", str(len(tasks)))] * (len(tasks) > 1)
    rows.append(("qubits", f"{distinct([f.nqubits for f in forecasts])} ({distinct([t.chart.kind for t in tasks])})"))
    for name in dict.fromkeys(name for forecast in forecasts for name in forecast.details):
        rows.append((name, distinct([f.details[name] for f in forecasts if name in f.details])))
    if width := max(forecast.width for forecast in forecasts):
        rows.append(("qubits in the widest circuit", str(width)))
    rows.append(("circuits", str(sum(forecast.ncircuits for forecast in forecasts))))
    rows.append(("shots", str(sum(forecast.nshots for forecast in forecasts))))
    rows.append(("memory", f"about {format_bytes(_BASE_MEMORY + max(forecast.memory for forecast in forecasts))}"))
    rows += [("note", note) for note in dict.fromkeys(note for task in tasks for note in task.problem.notes)]
    rows += [("warning", text) for text in dict.fromkeys(text for task in tasks for text in task.warnings)]
    return "\n".join(_aligned(rows))
