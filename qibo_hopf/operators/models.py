"""Qibo's spin models, under Qibo's signs, argument names and defaults, as Pauli sums on any lattice."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..base.errors import InputError, about, choice, integer, real, shown, suggestion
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


def weighted_edges(edges: Any, nqubits: int = MAX_QUBITS) -> list[tuple[int, int, float]]:
    """From pairs of qubits, each with an optional weight, or from a networkx graph."""
    if hasattr(edges, "adj"):
        edges = edges.edges(data="weight", default=1.0)
    if isinstance(edges, str | Mapping) or not isinstance(edges, Iterable):
        raise InputError(f"edges must be a list of pairs, such as [[0, 1], [1, 2, 0.5]], not {shown(edges)}", "edges")
    bonds: dict[frozenset[int], tuple[int, int, float]] = {}
    for edge in edges:
        if not isinstance(edge, list | tuple | np.ndarray) or len(edge) not in (2, 3):
            raise InputError(f"an edge is two qubits and, if you like, a weight, not {shown(edge)}", "edges")
        with about("edges"):
            a, b = (integer(f"a qubit of the edge {shown(list(edge))}", end, 0, nqubits - 1) for end in edge[:2])
            weight = real(f"the weight of the edge {a}-{b}", edge[2]) if len(edge) == 3 else 1.0
        if a == b:
            raise InputError(f"the edge {a}-{b} joins a qubit to itself", "edges")
        if frozenset((a, b)) in bonds:
            raise InputError(
                f"the edge {a}-{b} is listed twice: list it once, with a weight if it counts more", "edges"
            )
        bonds[frozenset((a, b))] = a, b, weight
    if not bonds:
        raise InputError("edges is empty: list the pairs of qubits that are coupled", "edges")
    return list(bonds.values())


def _chain(model: str, nqubits: int, is_closed: bool) -> list[tuple[int, int, float]]:
    bonds = [(qubit, qubit + 1, 1.0) for qubit in range(nqubits - 1)]
    # On a ring of two, Qibo counts the Ising bond once and a Heisenberg bond twice.
    if is_closed and (nqubits > 2 or model != "tfim"):
        bonds.append((nqubits - 1, 0, 1.0))
    return bonds


def spin_model(
    model: str, nqubits: int, *, closed_boundary: bool = True, edges: Any = None, **parameters: Any
) -> PauliSum:
    """One of Qibo's spin models: H = −Σ_P (J_P·Σ_⟨jk⟩ w_jk·P_j·P_k + h_P·Σ_k P_k), over P = X, Y, Z.

    Args:
        model: "tfim" has J = (0, 0, 1) and the field (h, 0, 0). "xxz" has J = −(1, 1, delta). "heisenberg" takes
            J and the field as `coupling_constants` and `external_field_strengths`, each one number or three.
        nqubits: The number of spins, at least 2.
        closed_boundary: Whether a chain's last qubit is coupled to its first.
        edges: The bonds ⟨jk⟩ of any other lattice, as pairs [j, k] or as a networkx graph. A third number is the
            weight w, which is 1 by default.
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
    bonds = _chain(model, nqubits, closed_boundary) if edges is None else weighted_edges(edges, nqubits)
    terms = Terms()
    for letter, coupling, field in zip("XYZ", couplings, fields):
        sites = [terms.factor(letter, qubit, model) for qubit in range(nqubits)]
        for left, right, weight in bonds:
            terms.add(product((-coupling * weight, 0, 0), product(sites[left], sites[right])), model)
        for site in sites:
            terms.add(product((-field, 0, 0), site), model)
    return PauliSum.from_terms(terms, nqubits)
