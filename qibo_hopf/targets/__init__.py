"""Circuits in, counts out: simulators, with or without noise, and qibolab platforms."""

from .qibolab.hardware import Hardware
from .simulator import Simulator
from .target import Counts, Job, Target

__all__ = ["Counts", "Hardware", "Job", "Simulator", "Target"]
