"""Costs: smooth functions of expectation values."""

from .chain_rule import ChainRule, Energy
from .infidelity import Infidelity
from .metrology import QFI, RamseyCFI
from .probability import ProbabilityCost
from .stress import STRESS_TASKS, StressTask

__all__ = ["QFI", "STRESS_TASKS", "ChainRule", "Energy", "Infidelity", "ProbabilityCost", "RamseyCFI", "StressTask"]
