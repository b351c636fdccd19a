"""Steps scaled by the operator's diagonal, as in Davidson's method (J. Comput. Phys. 17, 87)."""

import numpy as np

from .. import kernels
from ..base.arrays import Array
from ..chart.subspace import Subspace
from .geometry import Point, project

_LEAST_SHIFT = 1e-9  # of the diagonal's range: far above rounding, where a diagonal operator would leave no shift


class Preconditioner:
    """An approximate inverse of the energy's second derivative 2·(H − E), on the tangents inside a subspace."""

    def __init__(self, diagonal: Array, space: Subspace) -> None:
        self._space = space
        self._lowest = float(diagonal.min() if space.live is None else diagonal[space.live].min())
        self._heights = np.repeat(np.maximum(diagonal - self._lowest, 0.0), 2 if space.chart.is_complex else 1)
        self._least_shift = _LEAST_SHIFT * float(self._heights.max()) or 1e-150

    def curvatures(self, point: Point) -> Array:
        """Near the minimum the shift makes them those of H − E. Further up it keeps them positive."""
        return 2 * (self._heights + max(abs(point.value - self._lowest) + point.slope / 2, self._least_shift))

    def apply(self, point: Point, vector: Array) -> Array:
        """Olsen's correction takes out what the diagonal would put along the state (Chem. Phys. Lett. 169, 463)."""
        inverse = 1 / self.curvatures(point)
        scaled_state = inverse * point.state
        along = kernels.vectors.inner(scaled_state, vector) / kernels.vectors.inner(scaled_state, point.state)
        scaled = kernels.vectors.update(1.0, inverse * vector, -along, scaled_state)
        for direction in self._space.excluded_directions:
            project(direction, scaled)
        return scaled
