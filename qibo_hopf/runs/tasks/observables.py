"""A runcard's `observables`, measured on the state that a run returns, and their part of its budgets."""

import math
from dataclasses import replace

from ...base.errors import MAX_COUNT, InputError
from ...gradients.measurement import Measurement, Meter, checked_observables
from ...gradients.sampler import Purpose
from ...minimization import Options, Result
from ...targets import Target
from .problem import Problem

_SHARE = 0.2  # of total_shots. A state's gap falls as 1/shots, so the run loses little by it


class Observables:
    def __init__(self, problem: Problem, options: Options, target: Target | None) -> None:
        """They are exact without a `target`."""
        reduction = problem.reduction
        observables = checked_observables(problem.observables, problem.chart.nqubits)
        self._meter = Meter(observables, problem.chart, reduction.tree)
        self._sampler = self._meter.sampler(target) if target else None
        self.nshots = self.ncircuits = 0
        """What is set aside for them."""
        self._follows_the_run = options.precision is not None
        self._most_shots = _SHARE * options.total_shots if options.total_shots else math.inf
        if self._sampler:
            self._sampler.total_circuits = options.total_circuits
            self.nshots = self._checked(self._most_shots if options.total_shots else options.nshots)
            self.ncircuits = self._sampler.circuits(Purpose.VALUE, MAX_COUNT if self._follows_the_run else self.nshots)
            self._sampler.checked_memory(self.nshots, Purpose.VALUE)

    def _checked(self, wanted: float | None) -> int:
        assert self._sampler is not None
        least = self._sampler.circuits(Purpose.VALUE)
        return self._sampler.checked_shots(None if wanted is None else max(round(wanted), least), Purpose.VALUE)

    def rest_of(self, options: Options) -> Options:
        """With the budgets that are left for the run."""
        for key, taken in (("total_shots", self.nshots), ("total_circuits", self.ncircuits)):
            if (total := getattr(options, key)) is not None and taken:
                if total <= taken:
                    raise InputError(f"the observables alone take {taken:,} of the {total:,}: raise {key}", key)
                options = replace(options, **{key: total - taken})
        return options

    def measured(self, result: Result, seed: int) -> tuple[Measurement, Measurement]:
        """As asked for, and exactly."""
        exact = self._meter.exact(result.final.vector)
        if self._sampler is None:
            return exact, exact
        nshots = self.nshots
        if self._follows_the_run:  # its total was not known before
            nshots = self._checked(min(result.nshots * _SHARE / (1 - _SHARE), self._most_shots))
        return self._meter.sampled(result.final.vector, self._sampler, nshots, seed), exact
