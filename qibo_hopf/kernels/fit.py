"""Fit the angles of a small circuit to a state, by damped Gauss-Newton steps.

A circuit is rows (kind, mask): an RY or RZ on the mask's bit, or a CZ on its two bits. A state is its real parts
and then, if it is complex, its imaginary parts. No library is called, so no result depends on threads.
"""

import math

import numpy as np

from ..base.arrays import Array
from .threads import vector_kernel

RY, RZ, CZ = range(3)
_DAMPING = 0.02
"""As a share of the distance left, so that the last steps converge quadratically."""
_LONGEST_STEP = 0.8
"""In radians, over all angles together."""


@vector_kernel
def evolve(circuit: Array, angles: Array, free: Array, size: int, columns: Array) -> None:
    """The state of `size` amplitudes into column 0, and its derivative by each free angle into the others."""
    columns[:] = 0.0
    columns[0, 0] = 1.0
    used = 1
    for gate in range(len(circuit)):
        kind = circuit[gate, 0]
        mask = circuit[gate, 1]
        if kind == CZ:
            for row in range(len(columns)):
                if row & mask == mask:
                    for column in range(used):
                        columns[row, column] = -columns[row, column]
            continue
        cos = math.cos(angles[gate] / 2)
        sin = math.sin(angles[gate] / 2)
        for pair in range(len(columns) // 2):
            if kind == RY:
                first = pair + (pair & -mask)  # a zero is inserted at the mask's bit
                second = first + mask
            else:  # an RZ turns each amplitude in its complex plane, one way or the other
                first = pair if pair & mask else pair + size
                second = first ^ size
            for column in range(used):
                x = columns[first, column]
                y = columns[second, column]
                columns[first, column] = cos * x - sin * y
                columns[second, column] = sin * x + cos * y
            if free[gate]:
                columns[first, used] = -columns[second, 0] / 2
                columns[second, used] = columns[first, 0] / 2
        if free[gate]:
            used += 1


@vector_kernel
def _damped_step(jacobian: Array, residual: Array, damping: float) -> Array:
    """Jᵀ·(J·Jᵀ + damping²)⁻¹·residual, by Gram-Schmidt on the rows of (J, damping). `residual` is overwritten.

    Forming J·Jᵀ would lose the singular values below 1e-8, and a nearly degenerate state needs those.
    """
    nrows, nangles = jacobian.shape
    rows = np.zeros((nrows, nangles + nrows))
    for i in range(nrows):
        for k in range(nangles):
            rows[i, k] = jacobian[i, k]
        rows[i, nangles + i] = damping
    step = np.zeros(nangles)
    for i in range(nrows):
        filled = nangles + i + 1
        square = 0.0
        for k in range(filled):
            square += rows[i, k] ** 2
        for k in range(nangles):
            step[k] += rows[i, k] * (residual[i] / square)
        for j in range(i + 1, nrows):
            overlap = 0.0
            for k in range(filled):
                overlap += rows[i, k] * rows[j, k]
            overlap /= square
            for k in range(filled):
                rows[j, k] -= overlap * rows[i, k]
            residual[j] -= overlap * residual[i]
    return step


@vector_kernel
def converge(circuit: Array, angles: Array, free: Array, target: Array, size: int, goal: float, nsteps: int) -> bool:
    """Move the free angles in place, and say whether the state came within `goal` of the target.

    A step is taken even if it goes uphill. Near a degenerate state the solution lies far along a narrow, curved
    valley, in which a descent only crawls.
    """
    places = np.flatnonzero(free)
    columns = np.empty((target.size, places.size + 1))
    for _ in range(nsteps):
        evolve(circuit, angles, free, size, columns)
        residual = target - columns[:, 0]
        distance = math.sqrt((residual * residual).sum())
        if distance <= goal:
            return True
        step = _damped_step(columns[:, 1:], residual, _DAMPING * distance)
        scale = min(1.0, _LONGEST_STEP / math.sqrt((step * step).sum()))
        for k in range(places.size):
            angles[places[k]] += scale * step[k]
    return False
