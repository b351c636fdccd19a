"""A runcard's `observables`, measured on the state that a run returns, and their part of its budgets."""

from dataclasses import replace

from ...base.errors import InputError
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
        if self._sampler:
            self._sampler.total_circuits = options.total_circuits
            least = self._sampler.circuits(Purpose.VALUE)
            wanted = round(_SHARE * options.total_shots) if options.total_shots else options.nshots
            self.nshots = self._sampler.checked_shots(None if wanted is None else max(wanted, least), Purpose.VALUE)
            self.ncircuits = self._sampler.circuits(Purpose.VALUE, self.nshots)
            self._sampler.checked_memory(self.nshots, Purpose.VALUE)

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
        return self._meter.sampled(result.final.vector, self._sampler, self.nshots, seed), exact
