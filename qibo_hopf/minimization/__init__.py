"""Objectives, gradients and optimizers joined into one run."""

from .api import METHODS, Options, minimize
from .result import Result, Step

__all__ = ["METHODS", "Options", "Result", "Step", "minimize"]
