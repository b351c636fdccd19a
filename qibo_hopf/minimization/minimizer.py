"""A problem, its options and its target, checked against each other. Nothing large is allocated."""

import contextlib
import dataclasses
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from ..base.errors import HopfWarning, InputError, warn
from ..base.limits import require_memory
from ..chart.subspace import Subspace
from ..gradients.sampler import Purpose, Sampler
from ..optimizers import trail
from ..optimizers.descent import Status
from ..optimizers.sphere import LBFGS
from ..optimizers.survey import Survey
from ..sectors import Reduction
from ..targets import Simulator, Target
from .budget import Budget, divide
from .exact import ExactRun
from .forecast import shots_for_an_energy
from .levels import judged
from .options import Options
from .precise_run import PreciseRun
from .precision_schedule import PrecisionSchedule
from .result import Result
from .run import Run
from .sampled import SampledRun
from .schedule import Schedule

_WORKING_VECTORS = 14
_REHEARSED_STEPS = 8  # which bring most starts near enough to show the noise at the minimum
_COPIES_OF_THE_TRAIL = 10  # while a model is fitted to it


class Minimizer:
    def __init__(self, reduction: Reduction, options: Options, target: Target | None) -> None:
        self._reduction = reduction
        self._target = target
        self.options = options = options.checked(reduction.objective, target)
        self.nstates = options.states or 1
        if self.nstates > (available := reduction.space.dimension):
            raise InputError(f"states is {self.nstates}, but the run has only {available} to choose from", "states")
        self.sampler = None if options.estimator == "exact" else self._sampler(reduction.space)
        vectors = _WORKING_VECTORS + self.nstates + (2 * LBFGS.memory if options.method == "lbfgs" else 0)
        self.memory = 0.0
        if self.sampler:
            self.budget = divide(self.sampler, options, self.nstates)
            vectors += _COPIES_OF_THE_TRAIL * min(len(self.budget.steps), trail.LENGTH)
            self.memory += self.sampler.checked_memory(max(self.budget.steps, default=1), Purpose.STEP)
        self.memory += 8.0 * reduction.chart.nparams * vectors
        mend = "set leaves, or the method cg" if reduction.sector else "use fewer qubits, a sector or the method cg"
        require_memory(self.memory, f"{options.method} on {reduction.chart.nqubits} qubits", mend)
        self.memory += reduction.block_bytes  # which are taken already

        objective = reduction.objective
        if not (objective.is_real or reduction.chart.is_complex) and objective.real_chart_caveat:
            warn(f"{objective.real_chart_caveat}: use the kind complex")
        reduction.advise()

    def _sampler(self, space: Subspace) -> Sampler:
        estimator = str(self.options.estimator)
        sampler = Sampler(
            self._reduction.objective, space.chart, estimator, self._target, self.options.allocation, space
        )
        sampler.total_circuits = self.options.total_circuits and self.options.total_circuits // self.nstates
        return sampler

    def begin(self, seed: int, orthogonal_to: Sequence[Any] = ()) -> Run:
        """`orthogonal_to` holds states on the user's chart."""
        start = self._reduction.start.without(self._reduction.small_states(orthogonal_to))
        if self.sampler is None:
            return ExactRun(self._reduction, start, self.options)
        sampler = self._sampler(start.space) if start.space.excluded else self.sampler
        if self.options.precision:
            return PreciseRun(self._reduction, start, self.options, sampler, seed)
        schedule = Schedule(self.budget_for(start.space.dimension))
        return SampledRun(self._reduction, start, self.options, sampler, schedule, seed)

    def find(self, seed: int, complete: Callable[[Run], Result], orthogonal_to: Sequence[Any] = ()) -> list[Result]:
        """The judged result of each state, in the order of finding."""
        found: list[Result] = []
        with self.sampler.target.session() if self.sampler else contextlib.nullcontext():
            for _ in range(self.nstates):
                found.append(complete(self.begin(seed, [*orthogonal_to, *(result.final for result in found)])))
        return judged(found)

    def forecast(self, seed: int) -> tuple[int, float]:
        """Roughly the steps and shots that a precision takes for each state, on an ideal target."""
        assert self.sampler is not None and self.options.precision is not None
        nsteps = PrecisionSchedule(self.sampler, self.options, has_choice=True).expected_steps
        if self._reduction.objective.is_linear:
            nsteps += Survey(self.sampler.space).length if self.sampler.target.is_ideal else 0
            return nsteps, shots_for_an_energy(self.sampler, self.options.precision)
        # Other costs have slopes that only a run can show.
        options = dataclasses.replace(self.options, total_shots=None, total_circuits=None, max_steps=None, states=None)
        with warnings.catch_warnings(action="ignore", category=HopfWarning):
            run = Minimizer(self._reduction, options, Simulator("tree")).begin(seed)
            assert isinstance(run, PreciseRun)
            while not run.status and len(run.history) < _REHEARSED_STEPS:
                run.advance()
        return nsteps, run.schedule.needed

    def budget_for(self, dimension: int) -> Budget:
        """A run that has one state to choose from only measures its value."""
        if dimension > 1:
            return self.budget
        return Budget([], self.budget.nshots if self.options.total_shots else self.budget.final, Status.CONVERGED)
