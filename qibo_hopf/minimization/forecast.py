"""Roughly what a precision will take, before any shot."""

import math

from ..gradients.sampler import Sampler
from .outlook import ValueNoise, outlook

_GAP_FACTOR = 4.0  # the margin of the gap's bound, and as many shots again for the way down and the survey


def shots_for_an_energy(sampler: Sampler, precision: float) -> float:
    """From the coefficients alone. In an eigenstate, the diagonal part varies only as much as the rest does."""
    readouts = sampler.objective.readouts
    diagonal = sum(float(readout.spreads[0]) for readout in readouts if not readout.gates)
    others = [float(readout.spreads[0]) for readout in readouts if readout.gates]
    spread = sum(others) + min(diagonal, math.hypot(*others))
    groups = sampler.estimator.groups(sampler.objective, sampler.space) if sampler.space.layers else []
    work = sum(group.ncells * group.leverage for group in groups) / len(readouts)
    curvature = math.hypot(diagonal, *others) or 1.0
    gap_shots = _GAP_FACTOR * (sampler.space.dimension - 1) * work * (diagonal + sum(others)) ** 2 / curvature
    return outlook(curvature, gap_shots, ValueNoise(spread**2), precision, math.inf).needed
