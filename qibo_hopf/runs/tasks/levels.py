"""The several `states` of one optimization, and what result.json says of them together."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from ...base.errors import VerdictWarning, warn
from ...minimization import Result
from ...minimization.cross_checks import CLEAR
from ...minimization.verdict import Verdict


class Level(NamedTuple):
    result: Result
    exact_values: list[float]
    """Beside each row of a sampled run, the exact value of its answer so far."""

    @property
    def exact_value(self) -> float:
        return self.exact_values[-1] if self.exact_values else self.result.value


def _doubt(result: Result) -> float:
    return CLEAR * math.hypot(result.value_error, result.value_bias or 0.0) + (result.remaining_gap or 0.0)


def _first_unsettled(results: Sequence[Result]) -> tuple[int, str, str] | None:
    """Its place in the order of finding, its verdict, and that in words."""
    for place, result in enumerate(results):
        if result.verdict not in (None, Verdict.SETTLED):
            return place, str(result.verdict), str(result.verdict_text)
        for later in results[place + 1 :] if result.verdict else ():
            if (excess := result.value - later.value) > _doubt(result) + _doubt(later):
                words = f"still descending: a later state came out {excess:.2g} below state {place}. Raise max_steps"
                warn(f"the run is {words}", VerdictWarning)
                return place, str(Verdict.DESCENDING), words
    return None


def level_fields(levels: Sequence[Level]) -> dict[str, Any]:
    """From the levels in the order of finding. Each is only as good as those that it was kept orthogonal to."""
    results = [level.result for level in levels]
    fields: dict[str, Any] = {}
    statuses = [str(result.verdict or result.status) for result in results]
    if unsettled := _first_unsettled(results):
        place, fields["verdict"], fields["verdict_text"] = unsettled
        statuses[place] = fields["verdict"]
        statuses[place + 1 :] = ["above an unsettled state"] * (len(results) - place - 1)
    columns: dict[str, list[Any]] = {
        "values": [result.value for result in results],
        "value_errors": [result.value_error for result in results],
        "value_statuses": statuses,
    }
    if any(result.value_bias is not None for result in results):
        columns["value_biases"] = [result.value_bias for result in results]
    if results[0].remaining_gap is not None:
        columns["exact_values"] = [level.exact_value for level in levels]
        columns["remaining_gaps"] = list(itertools.accumulate(result.remaining_gap or 0.0 for result in results))
    for name, field in (("truncations", "truncation"), ("spins_squared", "spin_squared")):
        if getattr(results[0], field) is not None:
            columns[name] = [getattr(result, field) for result in results]
    order = sorted(range(len(results)), key=lambda place: results[place].value)
    return fields | {name: [column[place] for place in order] for name, column in columns.items()}
