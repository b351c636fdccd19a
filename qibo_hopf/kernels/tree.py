"""Passes over the Hopf tree. Node k (0-based, breadth first) has children 2k + 1 and 2k + 2."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..base.arrays import Array
from .threads import kernel, spread

_TRIGONOMETRY = 20  # the work of a sine and a cosine, in multiplications
_ARCTANGENT = 4
_TOP = 6  # layers that one thread does alone; the subtrees below them are independent
_LARGE = 2.0**600
_TAN_EIGHTH = math.tan(math.pi / 8)
_ATAN_SERIES = np.array([(-1) ** k / (2 * k + 1) for k in range(19, 0, -1)])  # exact to rounding up to tan(π/8)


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
            children[2 * i] = child.real
            children[2 * i + 1] = child.imag


@kernel
def _ascend(
    start: int, stop: int, top: int, bottom: int, turns: Array, moments: Array, nodes: Array, leaves: Array
) -> None:
    for depth in range(bottom - 1, top - 1, -1):
        part, children = _layer(start, stop, top, depth, nodes, leaves)
        turn, along, across = turns[part], nodes[part], moments[part]
        for i in range(turn.size):
            parent = turn[i].conjugate() * complex(children[2 * i], children[2 * i + 1])
            along[i] = parent.real
            across[i] = parent.imag


@functools.partial(kernel, fastmath={"contract"})
def _polar(start: int, stop: int, pairs: Array, radii: Array, angles: Array) -> None:
    """Radius and angle in [0, 2π) of each (x, y). The angle of the origin is 0, whatever the signs of its zeros.

    The C library's atan2 cannot be vectorised, and takes several times as long as this series.
    """
    pairs, radii, angles = pairs[2 * start : 2 * stop], radii[start:stop], angles[start:stop]
    for i in range(radii.size):
        x, y = pairs[2 * i], pairs[2 * i + 1]
        is_steep = abs(y) > abs(x)
        low, high = (abs(x), abs(y)) if is_steep else (abs(y), abs(x))
        # Powers of two keep the squares within the range of a float.
        scale, back = (_LARGE, 1 / _LARGE) if high < 1e-150 else (1 / _LARGE, _LARGE) if high > 1e150 else (1.0, 1.0)
        low, high = low * scale, high * scale
        radii[i] = math.sqrt(high * high + low * low) * back
        is_diagonal = low > _TAN_EIGHTH * high
        tangent = (low - high if is_diagonal else low) / (low + high if is_diagonal else high if high else 1.0)
        square = tangent * tangent
        series = 0.0
        for k in range(len(_ATAN_SERIES)):
            series = (series + _ATAN_SERIES[k]) * square
        angle = tangent + tangent * series + (math.pi / 4 if is_diagonal else 0.0)
        angle = math.pi / 2 - angle if is_steep else angle
        angle = math.pi - angle if x < 0.0 else angle
        angle = 2 * math.pi - angle if y < 0.0 else angle
        angles[i] = angle if angle < 2 * math.pi else 0.0


@kernel
def _invert(start: int, stop: int, top: int, bottom: int, theta: Array, nodes: Array, leaves: Array) -> None:
    for depth in range(bottom - 1, top - 1, -1):
        part, children = _layer(start, stop, top, depth, nodes, leaves)
        _polar(0, children.size // 2, children, nodes[part], theta[part])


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
    _walk(_invert, False, _ARCTANGENT, theta, nodes, leaves)
    return float(nodes[0])


def to_polar(values: Array, phases: Array) -> Array:
    """Fill `phases` with the arguments of complex values, and return their moduli."""
    radii = np.empty(values.size)
    spread(_polar, values.size, values.size * _ARCTANGENT, values.view(float), radii, phases)
    return radii
