"""How a sampled run ended, judged from its counts alone, and what to do about it. See docs/newton.md."""

import enum
import math
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.resumable import Resumable, keys
from ..optimizers.model import Model
from ..optimizers.stochastic import Average

JUDGED_STEPS = 5
"""The last ones, over which the rate of descent is taken: two alone are too noisy."""
_FIRST_RATE = 0.1  # before two steps can show it: what a step leaves of a molecule's gap
_WIDEST_NOISE = 0.3  # an angle, beyond which the model is wrong by 10%
_WITHIN = 4.0  # the factor to which a remaining gap is claimed
_NOISY_SHARE = 0.15  # of the fall since the start, above which the floor is most of what a run has to show


class Verdict(enum.StrEnum):
    SETTLED = "settled"
    DESCENDING = "descending"
    NOISE = "noise"


class Advice(NamedTuple):
    """What a verdict's words need to know of the run."""

    nsteps: int
    shots_key: str
    steps_key: str
    is_ideal: bool


class Judge(Resumable):
    """The height of a run's answer above the minimum, as the part that is noise and the part still to descend."""

    saved = keys(
        falls="falls",
        floor="floor",
        descent="descent",
        margin="margin",
        start_gap="start_gap",
        trust="trust",
        averaged="averaged",
        blur="blur",
        saddle="saddle",
        bias="bias",
    )

    def __init__(self) -> None:
        self.falls: Array = np.empty(0)
        """What each of the last steps still saw below it."""
        self.floor = self.descent = math.nan
        self.margin = 1.0
        """How many floors of descent the noise alone may feign."""
        self.start_gap = math.nan
        """The start's height, where it is near enough for the model to know it."""
        self.trust = 1.0
        self.blur = 0.0
        """The height that noise can hide along a flat direction, as towards a level that is nearly degenerate."""
        self.bias = 0.0
        """The part of the floor that a nonlinear cost's noisy slopes cause. More steps do not average it out."""
        self.saddle = 0.0
        """The fall that a negative curvature promises."""
        self.shot_noise = math.nan
        """The floor of the last step's shots alone. It is not saved, as it is used at once."""
        self.averaged = Average()
        """The iterates that the answer is the mean of, if it is, with their residuals."""

    @property
    def gap(self) -> float:
        return self.floor + self.descent

    @property
    def bound(self) -> float:
        """On the gap, allowing for the luck of the shots."""
        return self.margin * self.floor + self.descent

    @property
    def hidden(self) -> float:
        return max(self.blur, self.saddle)

    @property
    def is_descending(self) -> bool:
        return self.descent > self.margin * self.floor

    @property
    def rate(self) -> float:
        """The factor by which a step shrinks what is left. Few steps cannot show a slow one."""
        falls = self.falls[self.falls > 0]
        if falls.size < 2:
            return _FIRST_RATE
        return min(float(falls[-1] / falls[0]) ** (1 / (falls.size - 1)), 1 - 1 / falls.size)

    def observe(self, model: Model, start: Array, answer: Array) -> None:
        best = model.best_guess(start)
        self.falls = np.append(self.falls, best.fall)[-JUDGED_STEPS:]
        self.shot_noise = model.shot_noise * model.magnification
        self.blur, self.saddle = model.blur()
        self.bias = model.bias
        freedom = max(model.freedom, 1.0)
        self.trust = best.trust if model.angle(best.floor) < _WIDEST_NOISE else 0.0
        self.floor = best.floor * max(best.trust, min(math.sqrt(2 / freedom), 1.0)) + model.bias
        self.margin = 2 + 8 / freedom  # χ²/ν is below this in 99.7% of draws, whatever its ν degrees of freedom
        place = model.place(answer)
        distance = best.fall if place is None else model.couplings.energy(place - best.place)
        if self.averaged.total.size:  # iterates wander along a flat direction, which the model takes for a rise
            distance = min(distance, max(model.height(*self.averaged.mean()) - best.floor - model.bias, 0.0))
        unseen = max(best.fall - self.margin * (best.floor + model.bias), 0.0) * self.rate / (1 - self.rate)
        self.descent = distance + (unseen if model.nparams > 1 else 0.0)  # one parameter has no coupling to miss
        origin = model.place(start)
        self.start_gap = math.nan if origin is None else model.couplings.energy(origin - best.place) + self.floor

    def verdict(self, fall: float) -> Verdict:
        """`fall` is that of the measured value since the start, and as large as its error allows."""
        if self.is_descending:
            return Verdict.DESCENDING
        return Verdict.NOISE if self.trust < 1 / 2 or self.floor > _NOISY_SHARE * fall else Verdict.SETTLED

    def words(self, verdict: Verdict, advice: Advice) -> str:
        nsteps, shots_key, steps_key, is_ideal = advice
        gap = f"about {self.gap:.1g} above the minimum"
        if verdict is Verdict.SETTLED and not is_ideal:
            return f"settled at the noise floor, {gap} of the noisy cost. Gate errors can move that, whatever the shots"
        if verdict is Verdict.SETTLED and self.bias > self.gap / 2:
            return (
                f"settled, but how far above the minimum is not known: about {self.gap:.1g}, and perhaps ten times "
                f"that, as a step has too few shots for the slopes of f. Raise {shots_key}"
            )
        if verdict is Verdict.SETTLED and self.hidden > _WITHIN * self.gap:
            return (
                f"settled at the noise floor, but how far above the minimum is not known: about {self.gap:.1g}, or up "
                f"to {self.hidden:.1g} along a direction too flat for these shots, as at a nearly degenerate minimum. "
                f"Raise {shots_key} to tell"
            )
        if verdict is Verdict.SETTLED:
            return f"settled at the noise floor, {gap}. Ten times {shots_key} would make that a tenth"
        if verdict is Verdict.NOISE:
            factor = _round_up(10 / max(self.trust, 0.1))
            advised = f"Raise {shots_key} about {factor} times"
            return f"mostly noise, {gap} or far more: the shots hardly show a way down. {advised}"
        excess = self.descent / max(self.floor, 1e-6 * self.descent)
        factor = _round_up(1 + math.log(excess) / -math.log(self.rate) / nsteps)
        return (
            f"still descending after {nsteps} step{'' if nsteps == 1 else 's'}, {gap} or more. "
            f"Raise {steps_key} to allow about {factor * nsteps} steps"
        )


def _round_up(factor: float) -> int:
    return next(nice for nice in (2, 3, 5, 10, 20, 50, 100, 1000, math.ceil(factor)) if nice >= factor)
