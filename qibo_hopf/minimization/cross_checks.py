"""A sampled run's final value held against what else is known: its start, and the operator's diagonal."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..gradients import Value
from ..sectors import Reduction, Start
from .verdict import Advice, Judge, Verdict

CLEAR = 3.0  # errors, by which one value must exceed another
_RESOLVED = 0.05  # of the distance between the diagonal's two lowest levels: less is shot noise on the right level


class Finding(NamedTuple):
    gap: float
    verdict: Verdict | None = None
    text: str | None = None
    overrules: bool = False
    """Whether a cross-check has shown the judge to be wrong."""


class CrossChecks:
    def __init__(
        self,
        reduction: Reduction,
        start: Start,
        diagonals: Array | None,
        final: Value,
        is_ideal: bool,
        tolerated: float,
    ) -> None:
        """A height up to `tolerated` is no finding."""
        self._tolerated = tolerated
        self._reduction = reduction
        self._start = start
        self._diagonals = diagonals
        self._final = final
        unknown = 0.0 if is_ideal else math.inf
        self._bias = unknown if final.value_bias is None else final.value_bias
        self._doubt = math.hypot(final.value_error, self._bias)
        self._step_bias = self._bias + (abs(final.raw.value - final.value) if final.raw else 0.0)
        """What a step's reading may have, as it is not extrapolated."""

    def _tabled(self, index: int) -> float:
        """A basis state's cost."""
        assert self._diagonals is not None
        objective = self._reduction.objective
        return objective.cost(self._diagonals[:, index]) + objective.offset

    def _fall(self, first: Value) -> tuple[float, float]:
        """Since the start, and how wrong that may be."""
        if isinstance(self._start.chosen, int) and self._diagonals is not None:
            return self._tabled(self._start.chosen) - self._final.value, CLEAR * self._doubt
        return first.value - self._final.value, CLEAR * math.hypot(self._doubt, first.value_error, self._step_bias)

    def rise_above(self, first: Value) -> float:
        """By how much the run has ended above its start, or 0 unless that is beyond noise and bias."""
        fall, margin = self._fall(first)
        return -fall if -fall > max(margin, self._tolerated) else 0.0

    def at_start(self, first: Value) -> Value:
        if self._final.value_bias is None:
            return first
        if isinstance(self._start.chosen, int) and self._diagonals is not None:
            return dataclasses.replace(first, value_bias=abs(first.value - self._tabled(self._start.chosen)))
        return dataclasses.replace(first, value_bias=self._step_bias)

    def _lower_basis_state(self) -> tuple[int, float] | None:
        """One that is clearly below the final value, and by how much.

        A stiff penalty can hide it from every gradient, but not from the diagonal.
        """
        space = self._start.space
        if self._diagonals is None or not self._reduction.objective.is_linear or space.excluded:
            return None
        diagonal = self._diagonals[0] if space.live is None else np.where(space.live, self._diagonals[0], np.inf)
        index = int(diagonal.argmin())
        heights = diagonal - diagonal[index]
        spacing = heights[heights > 1e-12 * abs(diagonal[index])].min(initial=np.inf)
        height = self._final.value - self._tabled(index)
        return (index, height) if height > max(CLEAR * self._doubt, _RESOLVED * spacing, self._tolerated) else None

    def finding(self, judge: Judge, first: Value | None, advice: Advice) -> Finding:
        if self._start.space.dimension == 1:
            return Finding(0.0, Verdict.SETTLED, "settled: there is only one state to choose")
        if first is None or math.isnan(judge.gap):
            return Finding(math.nan)
        if rise := self.rise_above(first):
            return Finding(
                judge.gap if math.isnan(judge.start_gap) else judge.start_gap,
                Verdict.NOISE,
                f"mostly noise: it ended {rise:.2g} above the value of its start, so the start is returned, "
                f"with the first step's reading. Raise {advice.shots_key} about 100 times",
                overrules=True,
            )
        if lower := self._lower_basis_state():
            index, height = lower
            lowest = f"the basis state {self._reduction.bits(index)} is {height:.2g} lower. Start from it, or raise"
            if height < CLEAR * judge.floor:
                text = f"mostly noise: {lowest} {advice.shots_key} about 100 times"
                return Finding(max(height, judge.gap), Verdict.NOISE, text, overrules=True)
            text = f"still descending: {lowest} {advice.steps_key}"
            return Finding(max(height, judge.gap), Verdict.DESCENDING, text, overrules=True)
        verdict = judge.verdict(sum(self._fall(first)))
        return Finding(judge.gap, verdict, judge.words(verdict, advice))
