"""The loop that exact and sampled runs share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..base.arrays import Array, hamming_weights
from ..base.errors import warn
from ..base.resumable import Resumable
from ..chart import HopfChart
from ..objectives import ChainRule, Energy
from ..optimizers.descent import Status
from .result import Result, Step
from .start import Start


class Run(Resumable, ABC):
    """`advance` until `status` is set, then `finish`. Between any two calls it can be saved and resumed."""

    def __init__(self, objective: ChainRule, chart: HopfChart, start: Start) -> None:
        self.objective, self.chart, self.start = objective, chart, start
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

    def _weight(self, state: Array) -> float | None:
        conserved = isinstance(self.objective, Energy) and self.objective.hamiltonian.conserves_weight()
        if self.start.weight is not None or not conserved:
            return self.start.weight
        weights = hamming_weights(self.chart.nqubits)
        final = round(float((weights * np.abs(state) ** 2).sum()), 9)
        first = [] if self.start.is_random else np.unique(weights[np.abs(self.start.state()) > 0]).tolist()
        if len(first) == 1 and abs(final - first[0]) > 0.5:
            warn(
                f"the run began at Hamming weight {first[0]} and ended at {final:.3g}, another particle number: "
                f"set hamming_weight to {first[0]} to stay in the sector"
            )
        return final

    def _result(self, state: Array, **fields: Any) -> Result:
        theta, weight = self.chart.angles(state), self._weight(state)
        self.objective.warn_at(self.chart, theta)
        return Result(theta=theta, state=state, status=Status(self.status), hamming_weight=weight, **fields)
