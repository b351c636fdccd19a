"""What to run and with how many shots, and how the counts become tangent moments."""

from .api import gradient, value
from .elsewhere import GradientPlan, gradient_plan
from .estimate import Gradient, Value
from .estimators import ESTIMATORS

__all__ = ["ESTIMATORS", "Gradient", "GradientPlan", "Value", "gradient", "gradient_plan", "value"]
