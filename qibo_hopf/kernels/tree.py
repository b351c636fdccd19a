"""Passes over the Hopf tree. Node k (0-based, breadth first) has children 2k + 1 and 2k + 2."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..base.arrays import Array
from .threads import kernel, spread

_TRIGONOMETRY = 20  # the work of a sine and a cosine, in multiplications
_TOP = 6  # layers that one thread does alone; the subtrees below them are independent


@kernel
def _layer(start: int, stop: int, top: int, depth: int, nodes: Array, leaves: Array) -> tuple[slice, Array]:
    """The nodes at `depth` below nodes start..stop − 1 of layer `top`, and the values of their children."""
    first, last, before = start << (depth - top), stop << (depth - top), (1 << depth) - 1
    below = leaves if 2 << depth == leaves.size else nodes[2 * before + 1 :]
    return slice(before + first, before + last), below[2 * first : 2 * last]


@kernel
def _turns(start: int, stop: int, theta: Array, out: Array) -> None:
    for i in range(start, stop):
        out[i] = complex(math.cos(theta[i]), math.sin(theta[i]))


def turns(theta: Array) -> Array:
    """exp(iθ): the cosines and sines that every pass needs."""
    out = np.empty(theta.size, dtype=complex)
    spread(_turns, theta.size, theta.size * _TRIGONOMETRY, theta, out)
    return out


@kernel
def _descend(
    start: int, stop: int, top: int, bottom: int, turns: Array, moments: Array, nodes: Array, leaves: Array
) -> None:
    for depth in range(top, bottom):
        part, children = _layer(start, stop, top, depth, nodes, leaves)
        turn, along, across = turns[part], nodes[part], moments[part]
        for i in range(turn.size):
            child = turn[i] * complex(along[i], across[i] if across.size else 0.0)
            children[2 * i], children[2 * i + 1] = child.real, child.imag


@kernel
def _ascend(
    start: int, stop: int, top: int, bottom: int, turns: Array, moments: Array, nodes: Array, leaves: Array
) -> None:
    for depth in range(bottom - 1, top - 1, -1):
        part, children = _layer(start, stop, top, depth, nodes, leaves)
        turn, along, across = turns[part], nodes[part], moments[part]
        for i in range(turn.size):
            parent = turn[i].conjugate() * complex(children[2 * i], children[2 * i + 1])
            along[i], across[i] = parent.real, parent.imag


@kernel
def _polar(x: float, y: float) -> tuple[float, float]:
    """Radius and angle in [0, 2π). The angle of the origin is 0, whatever the signs of its zeros."""
    radius = math.sqrt(x * x + y * y)
    if not 1e-150 < radius < 1e150:  # the squares may have left the range of a float
        radius = math.hypot(x, y)
    if x == 0.0:
        return radius, 0.0 if y == 0.0 else (0.5 if y > 0.0 else 1.5) * math.pi
    angle = math.atan(y / x) + (math.pi if x < 0.0 else 0.0)  # half the time of atan2
    angle += 2 * math.pi if angle < 0.0 else 0.0
    return radius, angle if angle < 2 * math.pi else 0.0


@kernel
def _invert(start: int, stop: int, top: int, bottom: int, theta: Array, nodes: Array, leaves: Array) -> None:
    for depth in range(bottom - 1, top - 1, -1):
        part, children = _layer(start, stop, top, depth, nodes, leaves)
        norms, angles = nodes[part], theta[part]
        for i in range(norms.size):
            norms[i], angles[i] = _polar(children[2 * i], children[2 * i + 1])


def _walk(layers: Callable[..., Any], downwards: bool, cost: int, *arrays: Array) -> None:
    size = arrays[-1].size
    depth = size.bit_length() - 1
    top = min(depth, _TOP)
    if downwards:
        layers(0, 1, 0, top, *arrays)
    spread(layers, 1 << top, size * cost, top, depth, *arrays)
    if not downwards:
        layers(0, 1, 0, top, *arrays)


def descend(turns: Array, root: float, moments: Array) -> tuple[Array, Array]:
    """Send `root` down the tree, adding `moments[k]` (if any) along tangent k: the nodes and the leaves."""
    nodes, leaves = np.empty(turns.size), np.empty(turns.size + 1)
    nodes[0] = root
    _walk(_descend, True, 2, turns, moments, nodes, leaves)
    return nodes, leaves


def ascend(turns: Array, leaves: Array) -> Array:
    """The component of a real vector along each node's tangent: the transpose of `descend`."""
    moments = np.empty(turns.size)
    _walk(_ascend, False, 2, turns, moments, np.empty(turns.size), leaves)
    return moments


def invert(leaves: Array, theta: Array) -> float:
    """Fill `theta` with the angles of a real vector, and return its norm."""
    nodes = np.empty(theta.size)
    _walk(_invert, False, _TRIGONOMETRY, theta, nodes, leaves)
    return float(nodes[0])


@kernel
def _to_polar(start: int, stop: int, values: Array, radii: Array, phases: Array) -> None:
    for i in range(start, stop):
        radii[i], phases[i] = _polar(values[i].real, values[i].imag)


def to_polar(values: Array, phases: Array) -> Array:
    """Fill `phases` with the arguments of complex values, and return their moduli."""
    radii = np.empty(values.size)
    spread(_to_polar, values.size, values.size * _TRIGONOMETRY, values, radii, phases)
    return radii
