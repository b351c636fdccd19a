"""Numbers and results in words. The terminal and the page show the same facts."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..runs.storage import layout
from ..sectors.sector import describe
from .stored import Stored

MOST_POINTS = 30
MAIN_RESULTS = ("fisher_information", "value", "two_qubit_gates", "model_cnots")
_VALUE_NAMES = {
    "energy": "energy",
    "qfi": "cost 1/(F + η)",
    "ramsey": "cost 1/(F + η)",
    "stress": "cost",
    "infidelity": "infidelity",
}
_STATUSES = {
    "out_of_steps": "out_of_steps (max_steps was reached)",
    "out_of_shots": "out_of_shots (total_shots was spent)",
    "out_of_circuits": "out_of_circuits (total_circuits was spent)",
    "stalled": "stalled (no step lowers the cost, yet this is no minimum: try lbfgs, or another start)",
}
_MOST_LEVEL_COLUMNS = 4
_EXACT_DIGITS = 12
_INFORMATION_DIGITS = 9
_DIGITS = {"hamming_weight": 4, "cosine": 4}
_TALLIES = {"statuses": "how the points ended", "verdicts": "their verdicts"}
_EXACT_FACTS = {"exact_value": "exact value at these angles", "optimum": "known optimum"}
_FACTS = {
    "remaining_gap": "remaining gap, from the counts",
    "gap": "exact gap to the optimum",
    "hamming_weight": "Hamming weight",
    "sphere_error": "standard error of the sphere gradient",
    "sphere_deviation": "its distance from the exact one",
    "cosine": "cosine with the exact gradient",
    "method": "method",
    "protocol": "protocol",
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
    "shortest_two_qubit": "shortest 2q",
    "shortest_routed_two_qubit": "shortest, routed",
}


def number(value: Any, digits: int = 3) -> str:
    if value is None:
        return "–"
    if isinstance(value, int) and not isinstance(value, bool):
        return f"{value:,}"
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def spelled(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else str(value)


def with_error(value: float | None, error: float | None, exact_digits: int = _EXACT_DIGITS) -> str:
    """The error to two digits, and the value to the same place."""
    if value is None or not error:
        return number(value, exact_digits)
    decimals = 1 - math.floor(math.log10(error))
    return f"{value:.{decimals}f} ± {error:.{decimals}f}" if 0 <= decimals <= 12 else f"{value:.8g} ± {error:.2g}"


def value_name(result: Mapping[str, Any]) -> str:
    return _VALUE_NAMES.get(result.get("objective", ""), "value")


def information_name(result: Mapping[str, Any]) -> str:
    return (
        "upper bound on the Fisher information" if result.get("fisher_information_is_bound") else "Fisher information"
    )


def _to_the_error(value: float, result: Mapping[str, Any]) -> str:
    """An exact figure beside a sampled one, with one more place than that has."""
    scale = min((each for each in (result["value_error"], abs(result.get("gap", 0))) if each), default=0)
    if not result["value_error"] or not 1e-10 < scale < 10:
        return number(value, _EXACT_DIGITS)
    return f"{value:.{1 - math.floor(math.log10(scale))}f}"


def _bias_words(result: Mapping[str, Any], level: int) -> str:
    if "value_bias" not in result:
        return ""
    bias = result["value_biases"][level] if "value_biases" in result else result["value_bias"]
    return ", with an unknown bias" if bias is None else f", with a bias of about {bias:.2g}"


def _value_rows(result: Mapping[str, Any]) -> list[tuple[str, str]]:
    rows = []
    if "fisher_information" in result:
        information = with_error(result["fisher_information"], result["fisher_information_error"], _INFORMATION_DIGITS)
        rows.append((information_name(result), information))
    if result["value"] is not None:
        name = value_name(result) + (", mitigated" if "raw_value" in result else "")
        rows.append((name, with_error(result["value"], result["value_error"]) + _bias_words(result, 0)))
    if "raw_value" in result:
        rows.append((f"{value_name(result)}, raw", with_error(result["raw_value"], result["raw_value_error"])))
    levels = list(zip(result.get("values", ()), result.get("value_errors", ()), result.get("value_statuses", ())))
    for index, (value, error, status) in enumerate(levels[1:MOST_POINTS], start=1):
        rows.append((f"excited state {index}", f"{with_error(value, error)}{_bias_words(result, index)} ({status})"))
    return rows


def facts(result: Mapping[str, Any]) -> list[tuple[str, str]]:
    """A result's scalars in reading order, the headline first."""
    rows = _value_rows(result)
    rows.append(("status", _STATUSES.get(result["status"], result["status"])))
    if "nqubits" in result:
        rows.append(("chart", f"{result['nqubits']} qubit{'' if result['nqubits'] == 1 else 's'}, {result['kind']}"))
    if "sector_dimension" in result:
        rows.append(("sector", describe(result["sector_dimension"], result["sector_qubits"], result["nqubits"])))
    for key, name in _TALLIES.items():
        if (tally := result.get(key, {})).keys() - {"done"}:
            rows.append((name, ", ".join(f"{count:,} {word}" for word, count in tally.items())))
    rows += [(name, _to_the_error(result[key], result)) for key, name in _EXACT_FACTS.items() if key in result]
    rows += [(name, number(result[key], _DIGITS.get(key, 2))) for key, name in _FACTS.items() if key in result]
    if result.get("physical_qubits"):
        rows.append(("physical qubits", ", ".join(map(str, result["physical_qubits"]))))
    if result.get("physical_pairs"):
        rows.append(("physical pairs", ", ".join(f"{first}-{second}" for first, second in result["physical_pairs"])))
    rows += [("chip's errors", words) for words in result.get("physical_errors", ())]
    return rows + [(name, number(result[key])) for key, name in _COUNTS.items() if result[key]]


def aligned(rows: Sequence[Sequence[str]], align: str = "<") -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows)]
    return ["  ".join(f"{cell:{align}{width}}" for cell, width in zip(row, widths)).rstrip() for row in rows]


def setting_rows(result: Mapping[str, Any]) -> list[list[str]]:
    return [[number(row.get(key)) for key in SETTING_COLUMNS] for row in result["settings"]]


def point_rows(points: Sequence[Stored]) -> list[list[str]]:
    """A header, and a row for each point of a sweep."""
    columns = [
        key
        for key in (*MAIN_RESULTS, "value_bias", "gap", "verdict", "nsteps", "nshots")
        if any(p.result.get(key) for p in points)
    ]

    def cell(result: Mapping[str, Any], key: str) -> str:
        error = f"{key}_error"
        digits = _INFORMATION_DIGITS if key == "fisher_information" else _EXACT_DIGITS
        return with_error(result.get(key), result[error], digits) if error in result else number(result.get(key), 2)

    is_bound = any(point.result.get("fisher_information_is_bound") for point in points)
    titles = [f"{key} (upper bound)" if is_bound and key == "fisher_information" else key for key in columns]
    nlevels = min(max(len(point.result.get("values", ())) for point in points), _MOST_LEVEL_COLUMNS)
    rows = [["point", *points[0].swept, "status", *titles, *(f"value_{level}" for level in range(1, nlevels))]]
    for index, point in enumerate(points):
        cells = [cell(point.result, key) for key in columns]
        levels = list(map(with_error, point.result.get("values", ()), point.result.get("value_errors", ())))
        cells += [levels[level] if level < len(levels) else number(None) for level in range(1, nlevels)]
        rows.append([str(index), *map(spelled, point.swept.values()), point.result["status"], *cells])
    return rows


def result_text(folder: Path) -> str:
    stored = Stored(folder)
    result = stored.result
    table = []
    rows = [("verdict", result["verdict_text"])] if "verdict_text" in result else []
    rows += facts(result) + [("note", note) for note in result["notes"]]
    rows += [(f"point {failure['point']}", failure["error"]) for failure in result.get("failures", [])[:10]]
    rows += [("warning", warning) for warning in result["warnings"]]
    if "settings" in result:
        table = [list(SETTING_COLUMNS.values()), *setting_rows(result)]
    if "npoints" in result:
        table = point_rows(stored.points) if result["npoints"] <= MOST_POINTS else []
        rows.append(("summary", str(folder / layout.SUMMARY)))
    rows.append(("report", str(folder / layout.REPORT)))
    lines = [*aligned(table, ">"), ""] if table else []
    return "\n".join(lines + aligned(rows))
