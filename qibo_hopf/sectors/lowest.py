"""A look through a molecule's point-group symmetries for the one that holds the lowest state.

The symmetries are read off the Hamiltonian, as the parities that it conserves, so a file need not name them. Each is
given a small pool of leaves, and the pools that are too close to call are grown.
"""

import itertools
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.hull import Hull
from ..chemistry.spin import DOWN, electrons
from ..operators import PauliSum
from ..operators.entries import PauliEntries
from .leaves import SpinStates, basis_states
from .search import weakest
from .selection import Pool

_SEEDS = 8  # of each symmetry: the lowest determinant alone may belong to another spin or angular momentum
_ROOTS = 3  # which a pool follows, as the lowest level need not look lowest at first
_MOST_SYMMETRIES = 16  # a point group has up to 8
_POOL_SIZES = (24, 96, 384, 1024)
_DOUBT = 0.3  # of what two pools lack: how wrong the difference of their estimates can be, as their errors are alike


class Candidate(NamedTuple):
    """The lowest state that was found in one symmetry."""

    start: int
    """Its main determinant."""
    energy: float
    lacking: float
    """How much of that energy is only estimated."""


def _moves(states: Array, masks: Array) -> Array:
    """All that one electron's move between the two bits of a mask leads to."""
    rows, columns = np.nonzero(np.bitwise_count(states[:, None] & masks) == 1)
    return np.unique(states[rows] ^ masks[columns])


def _aligned(reference: int, twice_spin: int, entries: PauliEntries, nqubits: int) -> Array:
    """The reference with spins turned, each where that costs least, until Sz = S. It is empty if they cannot be."""
    pairs = np.array([2 << up | 1 << down for up in range(0, nqubits, 2) for down in range(0, nqubits, 2)])

    def misfit(states: Array) -> Array:
        up, down = electrons(states)
        return np.abs(up - down - twice_spin)

    states = np.array([reference])
    while states.size and misfit(states)[0]:
        turned = _moves(states, pairs)
        turned = turned[misfit(turned) < misfit(states)]
        states = turned[np.argsort(entries.diagonal_at(turned).round(9), kind="stable")[:1]]
    return states


class Symmetries:
    def __init__(self, hamiltonian: PauliSum) -> None:
        self._nqubits = hamiltonian.nqubits
        self._entries = PauliEntries(hamiltonian)
        flips = hamiltonian.x[np.abs(hamiltonian.coefficients) > weakest(self._entries)]
        self._hull = Hull(np.unique(np.append(0, flips)), self._nqubits)

    def are_alike(self, first: int, second: int) -> bool:
        return not self._hull.remainders(np.array([first ^ second]))[0]

    def _seeds(self, base: Array) -> list[Array]:
        """For each symmetry, its lowest determinants among the single and double excitations."""
        bits = (1 << bit for bit in range(self._nqubits))
        hops = np.array([a | b for a, b in itertools.combinations(bits, 2) if bool(a & DOWN) == bool(b & DOWN)], int)
        singles = np.union1d(base, _moves(base, hops))
        states = np.union1d(singles, _moves(singles, hops))
        states = states[np.argsort(self._entries.diagonal_at(states).round(9), kind="stable")]
        labels = self._hull.remainders(states)
        firsts = np.sort(np.unique(labels, return_index=True)[1])[:_MOST_SYMMETRIES]
        return [np.sort(states[labels == label][:_SEEDS]) for label in labels[firsts]]

    def candidates(self, reference: int, twice_spin: int | None) -> list[Candidate]:
        """Of the reference's electrons, and of its Sz unless a spin is given. The first is the reference's own."""
        entries = self._entries
        base = np.array([reference]) if twice_spin is None else _aligned(reference, twice_spin, entries, self._nqubits)
        if not base.size:
            return []
        family = basis_states(entries) if twice_spin is None else SpinStates(entries, twice_spin)
        pools = [Pool(entries, family, base, 1), *(Pool(entries, family, seeds, _ROOTS) for seeds in self._seeds(base))]
        racing = pools
        for size in _POOL_SIZES:
            for pool in racing:
                pool.grow(size)
            found = [_candidate(pool) for pool in racing]
            best = min(found, key=lambda candidate: candidate.energy)
            is_close = [each.energy - best.energy <= _DOUBT * max(each.lacking, best.lacking) for each in found]
            racing = list(itertools.compress(racing, is_close))
            if all(self.are_alike(each.start, best.start) for each in itertools.compress(found, is_close)):
                break
        own, *others = map(_candidate, pools)
        return [own._replace(start=int(base[0])), *others]


def _candidate(pool: Pool) -> Candidate:
    root = int((pool.energies - pool.lacking).argmin())
    start = pool.leaves.states[np.abs(pool.amplitudes[:, root]).round(9).argmax()]
    return Candidate(int(start), float(pool.energies[root] - pool.lacking[root]), float(pool.lacking[root]))


def clearly_lowest(candidates: list[Candidate]) -> Candidate:
    """The first, unless another is lower by more than rounding and the estimates' noise."""
    first = candidates[0]
    best = min(candidates, key=lambda candidate: round(candidate.energy, 9))
    return best if first.energy - best.energy > 1e-7 + 0.1 * _DOUBT * best.lacking else first
