"""Steps scaled by the operator's diagonal, as in Davidson's method (J. Comput. Phys. 17, 87)."""

import numpy as np

from .. import kernels
from ..base.arrays import Array
from ..chart.subspace import Subspace
from .geometry import Point, project

DOMINANCE = 2.0
"""How far the diagonal must outweigh the couplings. Below that, a step's extra work is not repaid."""


class Preconditioner:
    """An approximate inverse of the energy's second derivative 2·(H − E), on the tangents inside a subspace."""

    def __init__(self, diagonal: Array, space: Subspace) -> None:
        self._space = space
        self._lowest = float(diagonal.min() if space.live is None else diagonal[space.live].min())
        self._leaf_heights = np.maximum(diagonal - self._lowest, 0.0)
        self._heights = np.repeat(self._leaf_heights, 2) if space.chart.is_complex else self._leaf_heights

    def favoured(self, value: float) -> Array:
        """A weight for each leaf that leans towards those on which a state below `value` could live."""
        return 1 / (self._leaf_heights + abs(value - self._lowest) + 0.01 * self._leaf_heights.mean())

    def apply(self, point: Point, vector: Array) -> Array:
        """Olsen's correction takes out what the diagonal would put along the state (Chem. Phys. Lett. 169, 463)."""
        # Near the minimum the shift makes this H − E. Further up it keeps it positive.
        inverse = 0.5 / (self._heights + (abs(point.value - self._lowest) + point.slope / 2))
        scaled_state = inverse * point.state
        along = kernels.vectors.inner(scaled_state, vector) / kernels.vectors.inner(scaled_state, point.state)
        scaled = kernels.vectors.update(1.0, inverse * vector, -along, scaled_state)
        for direction in self._space.excluded_directions:
            project(direction, scaled)
        return scaled
