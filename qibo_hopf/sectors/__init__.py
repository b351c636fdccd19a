"""A problem cut down to where it lives, so that the rest of the package meets an ordinary one on fewer qubits."""

from .reduction import SECTORS, Reduction, check_problem
from .sector import Sector
from .start import Start

__all__ = ["SECTORS", "Reduction", "Sector", "Start", "check_problem"]
