"""The Hopf ansatz for Qibo. The names below are the public interface; everything else is private."""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Imported on first use, so that `qibo-hopf --help` starts at once.
_HOMES = {
    "base.errors": ("DeviceError", "HopfWarning", "InputError"),
    "chart": ("HopfChart",),
    "circuits": ("ansatz", "gradient_settings", "prepare", "schedule", "state_circuit"),
    "gradients": ("gradient", "gradient_plan"),
    "minimization": ("minimize",),
    "objectives": ("ChainRule", "Energy", "QFI", "RamseyCFI", "StressTask"),
    "operators": ("PauliSum", "spin_model"),
    "report": ("figures",),
    "targets": ("Hardware", "Simulator"),
}

if TYPE_CHECKING:
    from .base.errors import DeviceError, HopfWarning, InputError
    from .chart import HopfChart
    from .circuits import ansatz, gradient_settings, prepare, schedule, state_circuit
    from .gradients import gradient, gradient_plan
    from .minimization import minimize
    from .objectives import QFI, ChainRule, Energy, RamseyCFI, StressTask
    from .operators import PauliSum, spin_model
    from .report import figures
    from .targets import Hardware, Simulator

__all__ = [
    "QFI",
    "ChainRule",
    "DeviceError",
    "Energy",
    "Hardware",
    "HopfChart",
    "HopfWarning",
    "InputError",
    "PauliSum",
    "RamseyCFI",
    "Simulator",
    "StressTask",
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
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f"{__name__}.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
