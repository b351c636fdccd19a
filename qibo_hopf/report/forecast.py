"""What `check` prints."""

from collections.abc import Sequence

from ..base.limits import format_bytes
from ..runs.tasks.interface import Forecast, Task
from .text import aligned

_BASE_MEMORY = 400 * 2**20  # Python with numba and Qibo loaded


def _target_details(tasks: Sequence[Task], forecasts: Sequence[Forecast]) -> list[dict[str, str]]:
    """For each target, about all that the points would run on it together."""
    loads: dict[str, tuple[Task, list[Forecast]]] = {}
    for task, forecast in zip(tasks, forecasts):
        if forecast.ncircuits:
            loads.setdefault(repr(task.card.target), (task, []))[1].append(forecast)
    details = []
    for task, load in loads.values():
        width = max(forecast.width for forecast in load)
        ncircuits = sum(forecast.ncircuits for forecast in load)
        details.append(task.target.forecast(width, ncircuits, sum(forecast.nshots for forecast in load)))
    return details


def forecast_text(tasks: Sequence[Task]) -> str:
    """What one run, or all the points of a sweep, would take."""
    distinct_forecasts = {task: task.forecast() for task in set(tasks)}
    forecasts = [distinct_forecasts[task] for task in tasks]

    def distinct(values: Sequence[object]) -> str:
        return ", ".join(dict.fromkeys(map(str, values)))

    rows = [("task", distinct([task.card.task for task in tasks]))]
    if len(tasks) > 1:
        rows.append(("points", str(len(tasks))))
    rows.append(("qubits", f"{distinct([f.nqubits for f in forecasts])} ({distinct([t.chart.kind for t in tasks])})"))
    details = [task.details() | distinct_forecasts[task].details for task in dict.fromkeys(tasks)]
    details += _target_details(tasks, forecasts)
    for name in dict.fromkeys(name for each in details for name in each):
        rows.append((name, distinct([each[name] for each in details if name in each])))
    if width := max(forecast.width for forecast in forecasts):
        rows.append(("qubits in the widest circuit", str(width)))
    counts = {"circuits": sum(each.ncircuits for each in forecasts), "shots": sum(each.nshots for each in forecasts)}
    is_rough = any(forecast.is_rough for forecast in forecasts)
    rows += [
        (name, f"about {float(f'{count:.2g}'):,.0f}" if is_rough else str(count)) for name, count in counts.items()
    ]
    rows.append(("memory", f"about {format_bytes(_BASE_MEMORY + max(forecast.memory for forecast in forecasts))}"))
    rows += [("note", note) for note in dict.fromkeys(note for task in tasks for note in task.notes)]
    rows += [("warning", text) for text in dict.fromkeys(text for task in tasks for text in task.warnings)]
    return "\n".join(aligned(rows))
