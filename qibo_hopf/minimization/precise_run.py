"""A sampled run that ends at a precision."""

import numpy as np

from ..base.arrays import Array
from ..base.resumable import keys
from ..gradients import Value
from ..gradients.plan import Reading
from ..gradients.sampler import Sampler
from ..optimizers.descent import Status
from ..optimizers.model import Model
from ..optimizers.stochastic import Estimate
from ..optimizers.survey import Survey
from ..sectors import Reduction, Start
from .options import Options
from .precision_schedule import PrecisionSchedule
from .sampled import SampledRun
from .schedule import Spent

_SOFT = 0.25  # of the diagonal's curvature: along a stiffer direction, the gap's margin covers what the model misses


class PreciseRun(SampledRun):
    """Before it ends, a survey looks for a nearby level, which the state may hold any share of without a gradient.

    If there is one, the descent goes on from halfway to it. That takes a quadratic cost, and gates without error.
    """

    saved = {**SampledRun.saved, **keys(survey="survey")}  # noqa: RUF012
    schedule: PrecisionSchedule

    def __init__(self, reduction: Reduction, start: Start, options: Options, sampler: Sampler, seed: int) -> None:
        schedule = PrecisionSchedule(sampler, options, has_choice=start.space.dimension > 1)
        super().__init__(reduction, start, options, sampler, schedule, seed)
        self.survey = Survey(self.space)
        self._can_survey = self.objective.is_linear and self.target.is_ideal and self.survey.length > 0

    def nearness(self) -> str:
        """In a few words, for a progress bar."""
        return f"gap {self.judge.gap / self.schedule.precision:.2g} × precision"

    def _next_theta(self) -> Array:
        return self.space.angles(self.survey.state()) if self.survey.is_under_way else super()._next_theta()

    def _learn(self, step: int, reading: Reading, estimate: Estimate, spent: Spent) -> str:
        if self.survey.is_under_way:
            self.history[-1] = self.history[-1]._replace(value=np.nan, value_error=np.nan, gradient_norm=np.nan)
            self.survey.observe(estimate)
            if not self.survey.is_under_way:
                self._follow_the_survey()
            return ""
        status = super()._learn(step, reading, estimate, spent)
        is_due = status == Status.CONVERGED and self._can_survey and not self.survey.has_begun
        if not (is_due and self.schedule.plan_survey(self.survey.length, spent)):
            return status
        weights = np.zeros(self.chart.nparams)
        weights[self.space.free] = Model(self.trail, estimate, self.space).scales ** -2
        self.survey.begin(self.answer(), estimate.theta, weights, self.start.random("survey"))
        return ""

    def _notes(self, reported: Value) -> list[str]:
        if self.survey.has_begun or not (self.history and self.objective.is_linear):
            return super()._notes(reported)
        why = "the limits leave no room for one" if self._can_survey else "on a noisy target it would mislead"
        return [*super()._notes(reported), f"no search was made for a nearly degenerate level, as {why}"]

    def _follow_the_survey(self) -> None:
        direction, stiffness = self.survey.softest()
        if stiffness < _SOFT:
            self.method.theta = self.chart.angles(self.space.unit(self.answer() + direction))
            self.schedule.follow_a_soft_direction()
