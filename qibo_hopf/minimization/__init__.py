"""Objectives, gradients and optimizers joined into one run."""

from .api import minimize
from .measuring import measure
from .minimizer import Minimizer
from .options import METHODS, PROTOCOLS, Options
from .result import Result, Step

__all__ = ["METHODS", "PROTOCOLS", "Minimizer", "Options", "Result", "Step", "measure", "minimize"]
