"""What to run and with how many shots, and how the counts become tangent moments."""

from .api import gradient, gradient_plan
from .estimate import Gradient
from .estimators import ESTIMATORS

__all__ = ["ESTIMATORS", "Gradient", "gradient", "gradient_plan"]
