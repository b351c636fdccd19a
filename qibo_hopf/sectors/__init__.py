"""A problem cut down to where it lives, so that the rest of the package meets an ordinary one on fewer qubits."""

from .final_state import FinalState
from .reduction import Reduction, checked_objective
from .request import SECTORS, Request
from .sector import Sector
from .start import Start

__all__ = ["SECTORS", "FinalState", "Reduction", "Request", "Sector", "Start", "checked_objective"]
