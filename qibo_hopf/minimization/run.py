"""The loop that exact and sampled runs share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.resumable import Resumable
from ..optimizers.descent import Status
from ..sectors import Reduction, Start
from .result import Result, Step


class Run(Resumable, ABC):
    """`advance` until `status` is set, then `finish`. Between any two calls it can be saved and resumed."""

    def __init__(self, reduction: Reduction, start: Start) -> None:
        self.reduction = reduction
        self.objective = reduction.objective
        self.chart = reduction.chart
        self.start = start
        self.space = start.space
        self.history: list[Step] = []
        self.status = ""

    @abstractmethod
    def advance(self) -> None: ...

    @abstractmethod
    def finish(self) -> Result: ...

    def complete(self, callback: Callable[[Step], object] | None = None) -> Result:
        reported = 0
        while True:
            if callback:
                for step in self.history[reported:]:
                    callback(step)
            reported = len(self.history)
            if self.status:
                return self.finish()
            self.advance()

    def restore(self, arrays: Mapping[str, Array], prefix: str = "") -> None:
        super().restore(arrays, prefix)
        rows = np.asarray(self.history).tolist()
        self.history = [Step(int(k), v, error, norm, int(n), int(shots)) for k, v, error, norm, n, shots in rows]

    def _result(self, state: Array, notes: list[str], status: str, **fields: Any) -> Result:
        """From the state on the run's chart."""
        reduction = self.reduction
        self.objective.warn_at(self.chart, self.chart.angles(state))
        final = reduction.final_state(state)
        level = len(self.space.excluded)
        truncation = None if reduction.truncations is None else float(reduction.truncations[: level + 1][-1])
        if truncation and fields.get("verdict_text"):
            fields["verdict_text"] += f". On top of that comes about {truncation:.2g} for the leaves that were left out"
        return Result(
            final=final,
            truncation=truncation,
            status=Status(status),
            hamming_weight=reduction.review(final, level),
            sector=reduction.sector,
            notes=(*reduction.notes, *notes),
            **fields,
        )
