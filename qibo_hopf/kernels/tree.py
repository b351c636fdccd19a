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
def _layer(offset: int, count: int, depth: int, nodes: Array, leaves: Array) -> tuple[int, Array]:
    """The first of `count` nodes from `offset` in a layer, and the values of their children."""
    first = (1 << depth) - 1 + offset
    if 2 << depth == leaves.size:
        return first, leaves[2 * offset : 2 * (offset + count)]
    return first, nodes[2 * first + 1 : 2 * (first + count) + 1]


@kernel
def _descend(
    start: int, stop: int, top: int, bottom: int, theta: Array, moments: Array, nodes: Array, leaves: Array
) -> None:
    for depth in range(top, bottom):
        count = (stop - start) << (depth - top)
        first, children = _layer(start << (depth - top), count, depth, nodes, leaves)
        for i in range(count):
            cos, sin = math.cos(theta[first + i]), math.sin(theta[first + i])
            along, across = nodes[first + i], moments[first + i] if moments.size else 0.0
            children[2 * i] = cos * along - sin * across
            children[2 * i + 1] = sin * along + cos * across


@kernel
def _ascend(
    start: int, stop: int, top: int, bottom: int, theta: Array, moments: Array, nodes: Array, leaves: Array
) -> None:
    for depth in range(bottom - 1, top - 1, -1):
        count = (stop - start) << (depth - top)
        first, children = _layer(start << (depth - top), count, depth, nodes, leaves)
        for i in range(count):
            cos, sin = math.cos(theta[first + i]), math.sin(theta[first + i])
            left, right = children[2 * i], children[2 * i + 1]
            nodes[first + i] = cos * left + sin * right
            moments[first + i] = cos * right - sin * left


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
        count = (stop - start) << (depth - top)
        first, children = _layer(start << (depth - top), count, depth, nodes, leaves)
        for i in range(count):
            nodes[first + i], theta[first + i] = _polar(children[2 * i], children[2 * i + 1])


def _walk(layers: Callable[..., Any], downwards: bool, *arrays: Array) -> None:
    size = arrays[-1].size
    depth = size.bit_length() - 1
    top = min(depth, _TOP)
    if downwards:
        layers(0, 1, 0, top, *arrays)
    spread(layers, 1 << top, size * _TRIGONOMETRY, top, depth, *arrays)
    if not downwards:
        layers(0, 1, 0, top, *arrays)


def descend(theta: Array, root: float, moments: Array) -> tuple[Array, Array]:
    """Send `root` down the tree, adding `moments[k]` (if any) along tangent k: the nodes and the leaves."""
    nodes, leaves = np.empty(theta.size), np.empty(theta.size + 1)
    nodes[0] = root
    _walk(_descend, True, theta, moments, nodes, leaves)
    return nodes, leaves


def ascend(theta: Array, leaves: Array) -> Array:
    """The component of a real vector along each node's tangent: the transpose of `descend`."""
    moments = np.empty(theta.size)
    _walk(_ascend, False, theta, moments, np.empty(theta.size), leaves)
    return moments


def invert(leaves: Array, theta: Array) -> float:
    """Fill `theta` with the angles of a real vector, and return its norm."""
    nodes = np.empty(theta.size)
    _walk(_invert, False, theta, nodes, leaves)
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


@kernel
def _rotate(start: int, stop: int, values: Array, phases: Array, sign: float, out: Array) -> None:
    for i in range(start, stop):
        out[i] = values[i] * complex(math.cos(phases[i]), sign * math.sin(phases[i]))


def rotate(values: Array, phases: Array, sign: float = 1.0) -> Array:
    """values · exp(i · sign · phases)"""
    out = np.empty(values.size, dtype=complex)
    spread(_rotate, values.size, values.size * _TRIGONOMETRY, values, phases, sign, out)
    return out
