"""The paper's sphere methods (Appendix C). Each proposes a direction; all share one line search."""

import math
from abc import ABC, abstractmethod

import numpy as np

from .. import kernels
from ..base.arrays import Array
from ..base.resumable import Resumable
from .geometry import Geodesic, Oracle, Point
from .search import Trial, line_search

_FIRST_ANGLE = math.pi / 4


class Method(Resumable, ABC):
    @abstractmethod
    def step(self, oracle: Oracle, point: Point) -> Point | None:
        """A better point, or `None` if none was found."""


class SphereMethod(Method):
    flatness: float
    """c₂ of the Wolfe conditions."""
    keeps_guess = False
    scale = 0.0
    """The last step's estimate of the inverse curvature. At 0 nothing is remembered."""

    def direction(self, point: Point) -> Array:
        """A new tangent vector, whose length is the angle to try first."""
        return -self.scale * point.gradient

    @abstractmethod
    def learn(self, before: Point, geodesic: Geodesic, trial: Trial, change: Array) -> None:
        """`change` is y = G − 𝒯(G before), and the step is s = angle·γ′."""

    def forget(self) -> None:
        self.scale = 0.0

    def step(self, oracle: Oracle, point: Point) -> Point | None:
        for remembers in (True, False) if self.scale else (False,):
            if not remembers:
                self.forget()
            geodesic = Geodesic(point.state, self.direction(point) if remembers else -point.gradient)
            guess, flatness = (geodesic.length, self.flatness) if remembers else (_FIRST_ANGLE, 0.1)
            trial = line_search(oracle, point, geodesic, guess, flatness, keep_guess=remembers and self.keeps_guess)
            if trial is not None:
                carried = geodesic.transport(point.gradient, trial.angle)
                self.learn(point, geodesic, trial, kernels.vectors.update(-1, carried, 1, trial.point.gradient))
                return trial.point
        return None


def _slope_gain(before: Point, geodesic: Geodesic, trial: Trial) -> float:
    """⟨γ′, y⟩: the paper's D_k for a unit direction."""
    return trial.slope - kernels.vectors.inner(before.gradient, geodesic.direction)


class BarzilaiBorwein(SphereMethod):
    """Steps of −α·G, with BB1 α = ⟨s, s⟩/⟨s, y⟩, BB2 α = ⟨s, y⟩/⟨y, y⟩, or the two in turn."""

    saved = ("scale", "count")
    flatness = 0.9999  # the method lives on steps that are not the line's minimum
    keeps_guess = True

    def __init__(self, variants: tuple[int, ...]) -> None:
        self._variants, self.count = variants, 0

    def learn(self, before: Point, geodesic: Geodesic, trial: Trial, change: Array) -> None:
        gain, variant = _slope_gain(before, geodesic, trial), self._variants[self.count % len(self._variants)]
        self.count += 1
        if gain <= 0:
            self.forget()
        else:
            self.scale = trial.angle * (1 / gain if variant == 1 else gain / kernels.vectors.inner(change, change))


class SteepestDescent(BarzilaiBorwein):
    """What `sgd` does with exact gradients."""

    flatness = 0.1
    keeps_guess = False

    def __init__(self) -> None:
        super().__init__((1,))


class ConjugateGradient(SphereMethod):
    """u ← −G + β·𝒯(u), with β = max(0, min(β_DY, β_HS))."""

    saved = ("scale", "heading")
    flatness = 0.3

    def __init__(self) -> None:
        self.heading: Array = np.empty(0)

    def direction(self, point: Point) -> Array:
        return self.scale * self.heading

    def learn(self, before: Point, geodesic: Geodesic, trial: Trial, change: Array) -> None:
        gain, gradient, inner = (_slope_gain(before, geodesic, trial), trial.point.gradient, kernels.vectors.inner)
        if gain <= 0:
            self.forget()
            return
        beta = max(0.0, min(inner(gradient, gradient), inner(gradient, change))) / gain
        self.heading = kernels.vectors.update(beta, geodesic.velocity(trial.angle), -1, gradient)
        # The angle at which the slope would vanish, were the curvature that of the last step.
        descent = -inner(gradient, self.heading)
        self.scale = descent / inner(self.heading, self.heading) * trial.angle / gain if descent > 0 else 0.0


class LBFGS(SphereMethod):
    """The two-loop recursion on exactly transported pairs (s, y).

    Transport keeps inner products, so the recursion runs on the pairs' Gram matrix, and a step passes over
    their memory just twice: to form the direction, and to transport them.
    """

    saved = ("scale", "count", "pairs", "gram", "overlaps")
    flatness = 0.9
    memory = 10

    def __init__(self) -> None:
        self.count = 0
        """Pairs so far. Pair j is in rows 2j and 2j + 1, modulo the memory."""
        self.pairs = np.empty((0, 0))
        self.gram = np.zeros((2 * self.memory, 2 * self.memory))
        self.overlaps = np.zeros(2 * self.memory)
        """Of each row with the current gradient."""

    def forget(self) -> None:
        self.scale, self.count = 0.0, 0

    def _weights(self) -> Array:
        """The direction is −scale·G + Σ weights[j]·pairs[j]."""
        newest_first = [2 * (j % self.memory) for j in range(self.count - 1, -1, -1)[: self.memory]]
        weights, alphas = np.zeros_like(self.overlaps), []
        for s in newest_first:
            alphas.append((self.overlaps[s] + self.gram[s] @ weights) / self.gram[s, s + 1])
            weights[s + 1] -= alphas[-1]
        weights *= self.scale
        for s in reversed(newest_first):
            beta = (self.scale * self.overlaps[s + 1] + self.gram[s + 1] @ weights) / self.gram[s, s + 1]
            weights[s] += alphas.pop() - beta
        return -weights[: 2 * len(newest_first)]

    def direction(self, point: Point) -> Array:
        self._used = self._weights()
        return kernels.vectors.add_rows(-self.scale * point.gradient, self._used, self.pairs[: self._used.size])

    def learn(self, before: Point, geodesic: Geodesic, trial: Trial, change: Array) -> None:
        gradient, rows = trial.point.gradient, 2 * min(self.count, self.memory)
        along, previous = np.zeros_like(self.overlaps), self.overlaps.copy()
        if rows:
            along[:rows] = (self.gram[:rows, :rows] @ self._used - self.scale * previous[:rows]) / geodesic.length
            turn = geodesic.turn(trial.angle)
            self.overlaps[:rows] = kernels.vectors.shift_rows(self.pairs[:rows], along[:rows], turn, gradient)
        gain = _slope_gain(before, geodesic, trial)
        if gain <= 0:  # no positive curvature to learn from
            return
        if not self.pairs.size:
            self.pairs = np.zeros((2 * self.memory, gradient.size))
        s = 2 * (self.count % self.memory)
        self.pairs[s], self.pairs[s + 1] = trial.angle * geodesic.velocity(trial.angle), change
        self.gram[s] = self.gram[:, s] = trial.angle * along
        self.gram[s + 1] = self.gram[:, s + 1] = self.overlaps - previous
        curved, squared = trial.angle * gain, kernels.vectors.inner(change, change)
        self.gram[s : s + 2, s : s + 2] = [[trial.angle**2, curved], [curved, squared]]
        self.overlaps[s : s + 2] = trial.angle * trial.slope, kernels.vectors.inner(change, gradient)
        self.scale, self.count = curved / squared, self.count + 1
