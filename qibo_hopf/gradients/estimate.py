"""The record that every estimator returns."""

from dataclasses import dataclass, field

import numpy as np

from ..base.arrays import Array


@dataclass(frozen=True, eq=False)
class Gradient:
    """A cost and its gradient at one point. Errors are standard errors, and zero when exact."""

    value: float
    value_error: float
    moments: Array = field(repr=False)
    """T_k = Re⟨e_k|O|ψ⟩"""
    moments_error: Array = field(repr=False)
    sphere: Array = field(repr=False)
    """G = 2·Σ T_k·e_k"""
    flow: Array = field(repr=False)
    """a_k, the signed amplitude that enters node k."""
    nshots: int = 0
    ncircuits: int = 0
    max_two_qubit_gates: int = field(default=0, repr=False)
    """Of the circuits as compiled for a chip, before folding."""
    raw: "Gradient | None" = field(default=None, repr=False)
    """With mitigation, the same estimate without it."""

    @property
    def coordinate(self) -> Array:
        """∂C/∂θ_k = 2·a_k·T_k"""
        return 2 * self.flow * self.moments

    @property
    def coordinate_error(self) -> Array:
        return 2 * np.abs(self.flow) * self.moments_error

    @property
    def sphere_error(self) -> float:
        """The root mean square length of the error of `sphere`."""
        return 2 * float(np.linalg.norm(self.moments_error))
