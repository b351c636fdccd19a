"""State and gradient circuits in three syntheses, their gate counts, and their compilation for a chip."""

from .preparation import ansatz, prepare
from .settings import SYNTHESES, Setting, gradient_settings, state_circuit
from .synthesis.schedule_order import schedule

__all__ = ["SYNTHESES", "Setting", "ansatz", "gradient_settings", "prepare", "schedule", "state_circuit"]
