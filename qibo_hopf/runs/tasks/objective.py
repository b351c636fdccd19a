"""What the tasks on an objective, `optimize` and `gradient`, share."""

from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.errors import warn
from ...chart import HopfChart
from ...gradients import Value
from ...gradients.sampler import Sampler
from ...minimization import Result
from ...objectives import ChainRule
from ...sectors import symmetries
from ...targets import Target
from ..runcard.target_section import TargetSection
from .interface import Task

THRESHOLD = 1e-8
"""The gap at which the paper counts a run as having arrived."""
CHEMICAL_ACCURACY = 1.6e-3
"""1 kcal/mol, in hartree."""
BLAMED = ("ansatz.nqubits", "optimizer", "gradient", "ansatz")


def layer_norms(chart: HopfChart, moments: Array) -> list[float]:
    """The length of the sphere gradient's part in each layer."""
    return [2 * float(np.sqrt(np.square(moments[chart.layer_slice(layer)]).sum())) for layer in chart.layers]


class ObjectiveTask(Task):
    sampler: Sampler | None

    @property
    def objective(self) -> ChainRule:
        if self.problem.objective is None:
            raise self.point.source.error(
                (), "the key objective is missing, such as objective: {hamiltonian: {file: h2.txt}}"
            )
        return self.problem.objective

    @property
    def uses_target(self) -> bool:
        return self.sampler is not None

    def _wanted_target(self) -> Target | None:
        """`None` where the card asks for none: an exact calculation warns of a target that it leaves unused."""
        card = self.point.card
        if card.gradient.estimator != "exact" and (card.gradient.estimator or not self.target.is_ideal):
            return self.target
        if card.gradient.estimator is None and self.target.compiles:
            return self.target
        # A stored runcard of an exact run may have the default target written out.
        is_default = card.target.model_copy(update={"synthesis": None}) == TargetSection()
        is_stored = is_default and (card.gradient.estimator == "exact" or self.point.is_first_revision)
        is_shared = "gradient.estimator" in self.point.source.swept
        is_asked = "target" in card.model_fields_set and not is_stored and not is_shared
        return self.target if is_asked or not self.target.is_ideal else None

    def _details(self) -> dict[str, str]:
        if self.sampler is None:
            return {"estimator": "exact"}
        if self.target.caveat and self.target.caveat not in self.warnings:
            self.warnings.append(self.target.caveat)
        return {"estimator": self.sampler.name, "target": self.target.description}

    def _value_fields(self, found: Value | Result, exact: float) -> dict[str, Any]:
        optimum = self.problem.optimum
        assert self.card.objective is not None
        fields: dict[str, Any] = {"value": found.value, "value_error": found.value_error}
        fields |= {"objective": self.card.objective.type, **self._details()}
        if optimum is not None:
            fields |= {"optimum": optimum, "gap": exact - optimum}
            if self._looks_like_a_molecule():
                fields["chemical_accuracy"] = CHEMICAL_ACCURACY
            if exact - optimum < -THRESHOLD * max(abs(optimum), 1.0):
                warn(
                    f"the exact value is {optimum - exact:.3g} below objective.optimum, so that is not this "
                    "problem's minimum: it may be rounded, or belong to one sector"
                )
        if found.fisher_information is not None:
            fields["fisher_information"] = found.fisher_information
            fields["fisher_information_error"] = found.fisher_information_error
        if self.sampler:
            fields |= {"exact_value": exact, **self._target_fields(found)}
        return fields

    def _looks_like_a_molecule(self) -> bool:
        """In any encoding a molecule's file has a constant, and keeps the parity of its electrons."""
        spec = self.card.objective and self.card.objective.hamiltonian
        if not (spec and spec.file and self.objective.offset):
            return False
        return 0 < symmetries.rank(self.objective) < self.objective.nqubits

    def _target_fields(self, found: Value | Result) -> dict[str, Any]:
        fields = self.target.result_fields()
        if self.target.compiles:
            fields["max_two_qubit_gates"] = found.max_two_qubit_gates
        if not self.target.is_ideal:
            fields["value_bias"] = found.value_bias
            if self.objective.noise_caveat:
                fields["fisher_information_is_bound"] = True
        return fields
