"""What a minimization reports."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ..base.arrays import Array
from ..optimizers.descent import Status


class Step(NamedTuple):
    """A row of the history, after `step` steps. The counts are totals so far."""

    step: int
    value: float
    value_error: float
    gradient_norm: float
    nevaluations: int
    nshots: int


@dataclass(frozen=True, eq=False)
class Result:
    value: float
    """With shots, from fresh ones at the returned angles."""
    value_error: float
    theta: Array = field(repr=False)
    state: Array = field(repr=False)
    status: Status
    nsteps: int
    nevaluations: int
    nshots: int
    ncircuits: int
    history: list[Step] = field(repr=False)
    hamming_weight: float | None = None
    """The mean weight of the state, where the run was kept in a sector or the Hamiltonian conserves it."""
    raw_value: float | None = field(default=None, repr=False)
    """The value without mitigation, in a mitigated run."""
    raw_value_error: float | None = field(default=None, repr=False)
    max_two_qubit_gates: int = field(default=0, repr=False)
