"""State and gradient circuits in two syntheses, their gate counts, and their compilation for a chip."""

from .schedule_order import schedule
from .settings import SYNTHESES, Setting, gradient_settings, prepare, state_circuit

__all__ = ["SYNTHESES", "Setting", "gradient_settings", "prepare", "schedule", "state_circuit"]
