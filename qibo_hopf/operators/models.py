"""Qibo's spin chains, under Qibo's signs, argument names and defaults, as Pauli sums of any size."""

from typing import Any

import numpy as np

from ..base.errors import InputError, choice, integer, real, shown, suggestion
from ..base.limits import MAX_QUBITS
from .formats import Terms
from .formats.terms import product
from .pauli import PauliSum

MODELS: dict[str, dict[str, float]] = {
    "tfim": {"h": 0.0},
    "xxz": {"delta": 0.5},
    "heisenberg": {"coupling_constants": 1.0, "external_field_strengths": 0.0},
}


def _per_axis(name: str, value: Any) -> list[float]:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    values = list(value) if isinstance(value, list | tuple) else [value] * 3
    if len(values) != 3:
        raise InputError(f"{name} must be one number, or three for X, Y and Z, not {shown(value)}", name)
    return [real(name, each) for each in values]


def spin_model(model: str, nqubits: int, *, closed_boundary: bool = True, **parameters: Any) -> PauliSum:
    """One of Qibo's spin chains: H = −Σ_k Σ_P (J_P·P_k·P_{k+1} + h_P·P_k), over P = X, Y, Z.

    Args:
        model: "tfim" has J = (0, 0, 1) and the field (h, 0, 0). "xxz" has J = −(1, 1, delta). "heisenberg" takes
            J and the field as `coupling_constants` and `external_field_strengths`, each one number or three.
        nqubits: The length of the chain, at least 2.
        closed_boundary: Whether the last qubit is coupled to the first.
        **parameters: The model's own. As in Qibo, h is 0 and delta 0.5 by default; J is 1 and the field 0.

    Returns:
        A `PauliSum`, whose matrix is that of Qibo's Hamiltonian of the same name.

    Example:
        >>> print(qh.spin_model("tfim", 2, h=0.5))
        0.0 [] +
        -0.5 [X0] +
        -0.5 [X1] +
        -1.0 [Z0 Z1]
    """
    model = choice("model", model, MODELS)
    nqubits = integer("nqubits", nqubits, 2, MAX_QUBITS)
    if closed_boundary not in (True, False, None):
        raise InputError(f"closed_boundary must be True or False, not {shown(closed_boundary)}", "closed_boundary")
    if unknown := parameters.keys() - MODELS[model].keys():
        name = min(unknown)
        raise InputError(f"{model} has no parameter '{name}': {suggestion(name, MODELS[model])}", name)
    given = MODELS[model] | parameters
    if model == "tfim":
        couplings = [0.0, 0.0, 1.0]
        fields = [real("h", given["h"]), 0.0, 0.0]
    elif model == "xxz":
        couplings = [-1.0, -1.0, -real("delta", given["delta"])]
        fields = [0.0] * 3
    else:
        couplings, fields = (_per_axis(name, given[name]) for name in MODELS[model])
    bonds = [(qubit, qubit + 1) for qubit in range(nqubits - 1)]
    # On a ring of two, Qibo counts the Ising bond once and a Heisenberg bond twice.
    if closed_boundary and (nqubits > 2 or model != "tfim"):
        bonds.append((nqubits - 1, 0))
    terms = Terms()
    for letter, coupling, field in zip("XYZ", couplings, fields):
        sites = [terms.factor(letter, qubit, model) for qubit in range(nqubits)]
        for left, right in bonds:
            terms.add(product((-coupling, 0, 0), product(sites[left], sites[right])), model)
        for site in sites:
            terms.add(product((-field, 0, 0), site), model)
    return PauliSum.from_terms(terms, nqubits)
