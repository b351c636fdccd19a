"""Observables: Pauli sums, matrices, spin models, and the readouts that measure them."""

from .convert import as_observable
from .models import spin_model
from .observable import Observable, Readout, Spectrum
from .pauli import PauliSum

__all__ = ["Observable", "PauliSum", "Readout", "Spectrum", "as_observable", "spin_model"]
