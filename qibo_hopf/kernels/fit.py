"""Fit the angles of a small circuit to a state, by Levenberg-Marquardt.

A circuit is rows (kind, mask): an RY or RZ on the mask's bit, or a CZ on its two bits. A state is its real parts
and then, if it is complex, its imaginary parts. No library is called, so no result depends on threads.
"""

import math

import numpy as np

from ..base.arrays import Array
from .threads import vector_kernel

RY, RZ, CZ = range(3)
_FIRST_DAMPING = 0.1
_PROBE = 0.1
"""The part of a step over which its curvature is measured (Transtrum and Sethna, arXiv:1201.5885)."""


@vector_kernel
def _evolve(circuit: Array, angles: Array, free: Array, size: int, columns: Array) -> None:
    """The state into column 0 and, if there are more columns, its derivative by each free angle into those."""
    columns[:] = 0.0
    columns[0, 0] = 1.0
    used = 1
    for gate in range(len(circuit)):
        kind, mask = circuit[gate, 0], circuit[gate, 1]
        if kind == CZ:
            for row in range(len(columns)):
                if row & mask == mask:
                    for column in range(used):
                        columns[row, column] = -columns[row, column]
            continue
        cos = math.cos(angles[gate] / 2)
        sin = math.sin(angles[gate] / 2)
        differentiate = free[gate] and used < columns.shape[1]
        for pair in range(len(columns) // 2):
            if kind == RY:
                first = pair + (pair & -mask)
                second = first + mask
            elif pair & mask:
                first, second = pair, pair + size
            else:
                first, second = pair + size, pair
            upper, lower = columns[first], columns[second]
            for column in range(used):
                x, y = upper[column], lower[column]
                upper[column] = cos * x - sin * y
                lower[column] = sin * x + cos * y
            if differentiate:
                upper[used] = -lower[0] / 2
                lower[used] = upper[0] / 2
        if differentiate:
            used += 1


@vector_kernel
def _factor(columns: Array, damping: float, lower: Array) -> None:
    """The Cholesky factor of J·Jᵀ + damping."""
    for i in range(len(columns)):
        for j in range(i + 1):
            total = 0.0
            left, right = columns[i, 1:], columns[j, 1:]
            for k in range(left.size):
                total += left[k] * right[k]
            for k in range(j):
                total -= lower[i, k] * lower[j, k]
            lower[i, j] = math.sqrt(max(total, 0.0) + damping) if i == j else total / lower[j, j]


@vector_kernel
def _step(columns: Array, lower: Array, wanted: Array, places: Array, step: Array) -> None:
    """The damped change of the angles that moves the state by `wanted`, which is overwritten."""
    for i in range(wanted.size):
        for k in range(i):
            wanted[i] -= lower[i, k] * wanted[k]
        wanted[i] /= lower[i, i]
    step[:] = 0.0
    for i in range(wanted.size - 1, -1, -1):
        wanted[i] /= lower[i, i]
        for k in range(i):
            wanted[k] -= lower[i, k] * wanted[i]
        for k in range(places.size):
            step[places[k]] += columns[i, k + 1] * wanted[i]


@vector_kernel
def _distance(columns: Array, target: Array) -> float:
    total = 0.0
    for i in range(target.size):
        total += (target[i] - columns[i, 0]) ** 2
    return math.sqrt(total)


@vector_kernel
def descend(circuit: Array, angles: Array, free: Array, target: Array, size: int, goal: float, patience: int) -> float:
    """Move the free angles in place, and return the distance left to the target.

    It ends at `goal`, or when `patience` steps have not halved the distance.
    """
    places = np.flatnonzero(free)
    columns = np.empty((target.size, places.size + 1))
    state = np.empty((target.size, 1))
    lower = np.empty((target.size, target.size))
    step, correction = np.empty((2, angles.size))
    wanted = np.empty(target.size)
    _evolve(circuit, angles, free, size, columns)
    distance = _distance(columns, target)
    milestone = distance
    damping = _FIRST_DAMPING
    waited = 0
    while distance > goal and waited < patience:
        waited += 1
        _factor(columns, max(damping * distance, 1e-14), lower)
        for i in range(target.size):
            wanted[i] = target[i] - columns[i, 0]
        _step(columns, lower, wanted, places, step)
        _evolve(circuit, angles + step, free, size, state)
        if _distance(state, target) > distance / 4:
            _evolve(circuit, angles + _PROBE * step, free, size, state)
            for i in range(target.size):
                linear = 0.0
                for k in range(places.size):
                    linear += columns[i, k + 1] * step[places[k]]
                wanted[i] = (linear - (state[i, 0] - columns[i, 0]) / _PROBE) / _PROBE
            _step(columns, lower, wanted, places, correction)
            step += correction
            _evolve(circuit, angles + step, free, size, state)
        reached = _distance(state, target)
        if not reached < distance:
            damping *= 4
            continue
        damping /= 3
        distance = reached
        angles += step
        _evolve(circuit, angles, free, size, columns)
        if distance < milestone / 2:
            milestone = distance
            waited = 0
    return distance
