"""Qibo's spin chains, under Qibo's signs, argument names and defaults, as Pauli sums of any size."""

from typing import Any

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
    values = list(value) if isinstance(value, list | tuple) else [value] * 3
    if len(values) != 3:
        raise InputError(f"{name} must be one number, or three for X, Y and Z, not {shown(value)}")
    return [real(name, each) for each in values]


def spin_model(model: str, nqubits: int, *, closed_boundary: bool = True, **parameters: Any) -> PauliSum:
    """H = −Σ_k Σ_P (J_P·P_k·P_{k+1} + h_P·P_k), over P = X, Y, Z.

    `tfim` has J = (0, 0, 1) and the field (h, 0, 0). `xxz` has J = −(1, 1, delta). `heisenberg` takes J and
    the field as `coupling_constants` and `external_field_strengths`.
    """
    model, nqubits = choice("model", model, MODELS), integer("nqubits", nqubits, 2, MAX_QUBITS)
    if unknown := parameters.keys() - MODELS[model].keys():
        name = min(unknown)
        raise InputError(f"{model} has no parameter '{name}': {suggestion(name, MODELS[model])}")
    given = MODELS[model] | parameters
    if model == "tfim":
        couplings, fields = [0.0, 0.0, 1.0], [real("h", given["h"]), 0.0, 0.0]
    elif model == "xxz":
        couplings, fields = [-1.0, -1.0, -real("delta", given["delta"])], [0.0] * 3
    else:
        couplings, fields = (_per_axis(name, given[name]) for name in MODELS[model])
    # On a ring of two, Qibo counts the Ising bond once and a Heisenberg bond twice.
    closed = closed_boundary and (nqubits > 2 or model != "tfim")
    terms = Terms()
    for letter, coupling, field in zip("XYZ", couplings, fields):
        sites = [terms.factor(letter, qubit, model) for qubit in range(nqubits)]
        for site, neighbour in zip(sites, sites[1:] + sites[:1] * closed):
            terms.add(product((-coupling, 0, 0), product(site, neighbour)), model)
        for site in sites:
            terms.add(product((-field, 0, 0), site), model)
    return PauliSum.from_terms(terms, nqubits)
