"""Where a run may go."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .. import kernels
from ..base.arrays import Array
from .amplitudes import NORM_TOLERANCE, normalized
from .chart import HopfChart


class Subspace:
    """The states of a chart that lie on its `live` leaves and are orthogonal to the rows of `excluded`.

    A node with a dead child is frozen, and so is the phase of a dead leaf. The other parameters are free.
    """

    def __init__(self, chart: HopfChart, live: Array | None = None, excluded: Sequence[Array] = ()) -> None:
        self.chart = chart
        self.live = None if live is None or live.all() else live
        self.excluded = list(excluded)
        """Orthonormal, and on the live leaves."""

    @property
    def is_whole(self) -> bool:
        return self.live is None and not self.excluded

    @property
    def dimension(self) -> int:
        leaves = self.chart.dimension if self.live is None else int(self.live.sum())
        return leaves - len(self.excluded)

    def without(self, states: Sequence[Array]) -> "Subspace":
        """The part that is orthogonal to some unit states. What a state has in it below 1e-3 counts as nothing."""
        space = Subspace(self.chart, self.live, self.excluded)
        for state in states:
            for part in [state.astype(complex)] if self.chart.is_complex else [state.real, state.imag]:
                inside = space.project(np.array(part))
                if kernels.vectors.norm(inside.view(float)) > NORM_TOLERANCE:
                    space.excluded.append(space.unit(inside))
        return space

    @cached_property
    def excluded_directions(self) -> list[Array]:
        """The same as orthonormal real vectors: a complex state rules out its product with i too."""
        units = (1, 1j) if self.chart.is_complex else (1,)
        return [(unit * state).view(float) for state in self.excluded for unit in units]

    def project(self, vector: Array) -> Array:
        """Remove, in place, what lies outside."""
        if self.live is not None:
            vector *= self.live
        for state in self.excluded:
            vector -= (state.conj() * vector).sum() * state
        return vector

    def unit(self, vector: Array) -> Array:
        """The unit state along the part of `vector` that lies inside. It overwrites `vector`."""
        return self.chart.vector(normalized(self.project(vector), any_norm=True))

    def random(self, rng: np.random.Generator) -> Array:
        """A Gaussian unit state."""
        if self.chart.is_complex:
            return self.unit(rng.standard_normal(2 * self.chart.dimension).view(complex))
        return self.unit(rng.standard_normal(self.chart.dimension))

    @cached_property
    def _children(self) -> Array:
        """For each node, whether its left and its right subtree hold a live leaf."""
        assert self.live is not None
        layers = [self.live.reshape(-1, 2)]
        while len(layers[0]) > 1:
            layers.insert(0, layers[0].any(axis=1).reshape(-1, 2))
        return np.concatenate(layers)

    @cached_property
    def free(self) -> Array:
        """Whether each parameter is free."""
        if self.live is None:
            return np.ones(self.chart.nparams, dtype=bool)
        nodes = self._children[:, 0] & self._children[:, 1]
        if not self.chart.is_complex:
            return nodes
        phases = self.live if nodes.any() else np.zeros_like(self.live)  # a lone leaf's phase is global
        return np.concatenate([nodes, phases])

    def free_in(self, layer: int | str) -> Array:
        """The labels of a layer's free parameters."""
        return np.flatnonzero(self.free[self.chart.layer_slice(layer)])

    @property
    def layers(self) -> list[int | str]:
        """Those with a free parameter."""
        return [layer for layer in self.chart.layers if self.live is None or self.free_in(layer).size]

    def label_probabilities(self, layer: int | str) -> Array | None:
        """Equal on the free labels and 0 on the frozen ones, or `None` if all are free."""
        free = self.free[self.chart.layer_slice(layer)]
        return None if free.all() else free / free.sum()

    def angles(self, state: Array) -> Array:
        """The inverse map, with each empty subtree turned towards a live leaf, so that free tangents stay inside."""
        theta = self.chart.angles(state)
        if self.live is not None:
            left, right = self._children.T
            nodes = theta[: left.size]
            nodes[right & ~left & (nodes == 0)] = np.pi / 2
        return theta
