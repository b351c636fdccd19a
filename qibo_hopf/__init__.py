"""The Hopf ansatz for Qibo. The names below are the public interface; everything else is private."""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Imported on first use, so that `qibo-hopf --help` starts at once.
_HOMES = {
    "base.errors": ("DeviceError", "HopfWarning", "InputError"),
    "chart": ("HopfChart",),
    "circuits": ("ansatz", "gradient_settings", "prepare", "schedule", "state_circuit"),
    "gradients": ("Gradient", "GradientPlan", "Value", "gradient", "gradient_plan", "value"),
    "minimization": ("Result", "Step", "minimize"),
    "objectives": ("ChainRule", "Energy", "Infidelity", "QFI", "RamseyCFI", "StressTask"),
    "operators": ("PauliSum", "spin_model"),
    "report": ("figures",),
    "sectors": ("Sector",),
    "targets": ("Hardware", "Simulator", "Target"),
}

if TYPE_CHECKING:
    from .base.errors import DeviceError, HopfWarning, InputError
    from .chart import HopfChart
    from .circuits import ansatz, gradient_settings, prepare, schedule, state_circuit
    from .gradients import Gradient, GradientPlan, Value, gradient, gradient_plan, value
    from .minimization import Result, Step, minimize
    from .objectives import QFI, ChainRule, Energy, Infidelity, RamseyCFI, StressTask
    from .operators import PauliSum, spin_model
    from .report import figures
    from .sectors import Sector
    from .targets import Hardware, Simulator, Target

__all__ = [
    "QFI",
    "ChainRule",
    "DeviceError",
    "Energy",
    "Gradient",
    "GradientPlan",
    "Hardware",
    "HopfChart",
    "HopfWarning",
    "Infidelity",
    "InputError",
    "PauliSum",
    "RamseyCFI",
    "Result",
    "Sector",
    "Simulator",
    "Step",
    "StressTask",
    "Target",
    "Value",
    "ansatz",
    "figures",
    "gradient",
    "gradient_plan",
    "gradient_settings",
    "minimize",
    "prepare",
    "schedule",
    "spin_model",
    "state_circuit",
    "value",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f"{__name__}.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
