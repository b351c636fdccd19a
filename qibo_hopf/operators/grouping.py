"""Pauli terms gathered into readouts of qubit-wise commuting terms."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from ..base.arrays import Array, qubits_of, walsh
from ..base.gates import Gate, Gates
from .observable import Readout


def basis_change(x: int, z: int, nqubits: int) -> Gates:
    """The gates after which a Pauli string reads as the parity of its qubits."""
    undo_phase = (Gate("SDG", qubit) for qubit in qubits_of(x & z, nqubits))
    return (*undo_phase, *(Gate("H", qubit) for qubit in qubits_of(x, nqubits)))


def _first_fit(x: Array, z: Array, order: Array) -> Array:
    """The group of each term, when each in turn joins the first group that agrees with it on every qubit."""
    group_x = np.zeros_like(x)
    group_z = np.zeros_like(z)
    groups = np.zeros_like(x)
    count = 0
    for term in order:
        xs, zs = group_x[: count + 1], group_z[: count + 1]  # the last is empty, and so always fits
        clashes = ((xs ^ x[term]) | (zs ^ z[term])) & (xs | zs) & (x[term] | z[term])
        groups[term] = group = int(clashes.argmin())
        group_x[group] |= x[term]
        group_z[group] |= z[term]
        count = max(count, group + 1)
    return groups


def _table(masks: Array, coefficients: Array, nqubits: int) -> Array:
    return walsh(np.bincount(masks, coefficients, 1 << nqubits))


def _groups(x: Array, z: Array, coefficients: Array) -> Array:
    """Each term's, in the better of two greedy groupings. Shots grow as the square of the summed spreads."""
    sizes = np.abs(coefficients) / np.abs(coefficients).max()
    letter = np.select([x == 0, z == 0, x == z], [0, 1, 2], 3)  # strings of one letter first: spin models
    candidates = [_first_fit(x, z, order) for order in (np.lexsort((-sizes, letter)), np.lexsort((-sizes,)))]
    return min(candidates, key=lambda groups: round(np.sqrt(np.bincount(groups, sizes**2)).sum(), 9))


def shared_readouts(sums: Sequence[tuple[Array, Array, Array]], nqubits: int) -> list[list[Readout]]:
    """For each of some sums, given as x, z and coefficients, its readouts in bases that they all share."""
    x, z, coefficients = map(np.concatenate, zip(*sums))
    owners = np.repeat(np.arange(len(sums)), [part[0].size for part in sums])
    readouts: list[list[Readout]] = [[] for _ in sums]
    if not coefficients.any():
        return readouts
    groups = _groups(x, z, coefficients)
    for members in np.split(np.argsort(groups, kind="stable"), np.bincount(groups).cumsum()[:-1]):
        gates = basis_change(int(np.bitwise_or.reduce(x[members])), int(np.bitwise_or.reduce(z[members])), nqubits)
        for owner in np.unique(owners[members]):
            terms = members[owners[members] == owner]
            table = functools.partial(_table, x[terms] | z[terms], coefficients[terms], nqubits)
            readouts[owner].append(Readout(gates, table, math.hypot(*coefficients[terms])))
    return readouts
