"""A Qibo circuit whose parameters are θ. Importing this module imports Qibo, which takes seconds.

Qibo derives circuits by putting the same gate objects, or copies, into an empty one of the same class. So θ is
kept on the gates, and any such circuit that has them all speaks it. To Qibo itself they are not trainable, so a
plain circuit that holds them cannot take θ for their angles.
"""

import copy
import dataclasses
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import qibo

from ..base.arrays import Array
from ..base.errors import InputError, choice, shown
from ..base.qibo_gates import to_qibo
from ..chart import HopfChart
from .synthesis.interface import Synthesis


@dataclasses.dataclass(frozen=True, eq=False)
class _Tree:
    """One ansatz, known by its identity: a sum of circuits may hold several."""

    chart: HopfChart
    synthesis: Synthesis
    nrotations: int

    def gate_angles(self, theta: Array) -> list[tuple[float, ...]]:
        gates = self.synthesis.state_gates(self.chart, theta, tuple(range(self.chart.nqubits)))
        return [gate.params for gate in gates if gate.params]


class _Role(NamedTuple):
    """What a gate of the ansatz carries, as its `hopf_role`."""

    tree: _Tree
    position: int
    theta: Array
    angles: tuple[float, ...]


def _frozen(gate: Any) -> Any:
    """A copy of a rotation that has no role, and that `set_parameters` passes over."""
    if not hasattr(gate, "trainable"):
        return gate
    gate = copy.copy(gate)
    vars(gate).pop("hopf_role", None)
    gate.trainable = False
    gate.init_kwargs = gate.init_kwargs | {"trainable": False}
    return gate


class Circuit(qibo.Circuit):
    """See `ansatz`, which makes one. It must have this name: Qibo's Hamiltonians know a circuit by its class name."""

    @classmethod
    def of(cls, chart: HopfChart, synthesis: Synthesis, **options: Any) -> "Circuit":
        theta = np.zeros(chart.nparams)
        records = synthesis.state_gates(chart, theta, tuple(range(chart.nqubits)))
        circuit = cls(chart.nqubits, **options)
        circuit.add(map(_frozen, to_qibo(records, chart.nqubits).queue))
        tree = _Tree(chart, synthesis, len(circuit.parametrized_gates))
        for position, gate in enumerate(circuit.parametrized_gates):
            gate.hopf_role = _Role(tree, position, theta, gate.parameters)
        return circuit

    def _trees(self) -> dict[_Tree, list[Any]]:
        """The gates of each ansatz in the circuit, which must all be there."""
        trees: dict[_Tree, list[Any]] = {}
        for gate in self.parametrized_gates:
            if hasattr(gate, "hopf_role"):
                trees.setdefault(gate.hopf_role.tree, []).append(gate)
        if not trees or any(len({g.hopf_role.position for g in trees[tree]}) < tree.nrotations for tree in trees):
            raise InputError(
                "this circuit was made from a Hopf ansatz by rewriting its gates, so it no longer has θ as its "
                "parameters: set them on the ansatz, and then make this circuit again"
            )
        return trees

    def _added_parameters(self) -> list[Any]:
        return list(super().get_parameters("flatlist"))

    def set_parameters(self, parameters: Any) -> None:
        """Set θ and, after it, the parameters of any trainable gates that were added, as one flat list."""
        if isinstance(parameters, dict):  # by gate, so only added gates can be meant
            super().set_parameters(parameters)
            return
        trees = self._trees()
        nangles = sum(tree.chart.nparams for tree in trees)
        nadded = len(self._added_parameters())
        is_list = isinstance(parameters, Iterable) and not isinstance(parameters, str | set)
        values = [value for entry in parameters for value in np.ravel(entry)] if is_list else []
        if len(values) != nangles + nadded:
            added = f" and then the {nadded} of the gates added to it" if nadded else ""
            found = len(values) if is_list else shown(parameters)
            raise InputError(f"the parameters must be the {nangles} angles θ{added}, not {found}", "parameters")
        thetas = []
        for tree in trees:
            thetas.append(tree.chart.check(values[: tree.chart.nparams]))
            del values[: tree.chart.nparams]
        for (tree, gates), theta in zip(trees.items(), thetas):
            angles = tree.gate_angles(theta)
            for gate in gates:
                position = gate.hopf_role.position
                gate.parameters = angles[position]
                gate.hopf_role = _Role(tree, position, theta, gate.parameters)
        by_gate = {}
        for gate in self.trainable_gates:
            by_gate[gate] = values[: gate.nparams]
            del values[: gate.nparams]
        super().set_parameters(by_gate)

    def get_parameters(self, output_format: str = "list", include_not_trainable: bool = False) -> list[Any]:
        """θ and then the parameters of any trainable gates that were added, as one flat list."""
        if choice("output_format", output_format, ("list", "flatlist", "dict")) == "dict" or include_not_trainable:
            raise InputError("θ does not belong to single gates: for their own angles, read each gate's `parameters`")
        values = []
        for gates in self._trees().values():
            theta = gates[0].hopf_role.theta
            if any(gate.hopf_role.theta is not theta or gate.parameters != gate.hopf_role.angles for gate in gates):
                raise InputError("a gate of the ansatz was changed by itself, so no θ describes it: set_parameters")
            values += theta.tolist()
        return values + self._added_parameters()

    def associate_gates_with_parameters(self) -> list[Any]:
        """Refused. Qibo's `parameter_shift` asks for this, and would return a wrong derivative."""
        raise InputError(
            "θ does not belong to single gates, and Qibo's two-point parameter_shift does not hold for it: "
            "use qibo_hopf.gradient, or qibo.derivative.finite_differences"
        )

    def copy(self, deep: bool = False) -> "Circuit":
        """As in Qibo, a shallow copy shares its gates, and so θ, with the original. A deep one has its own."""
        circuit = super().copy(deep)
        twins: dict[_Tree, _Tree] = {}
        for gate in circuit.parametrized_gates if deep else []:
            gate.init_kwargs = dict(gate.init_kwargs)  # Qibo leaves it shared, and builds derived gates from it
            if role := getattr(gate, "hopf_role", None):
                gate.hopf_role = role._replace(tree=twins.setdefault(role.tree, dataclasses.replace(role.tree)))
        return circuit

    def __radd__(self, circuit: qibo.Circuit) -> "Circuit":
        if not isinstance(circuit, qibo.Circuit):
            return NotImplemented
        first = Circuit(**circuit.init_kwargs)
        first.add(circuit.queue)
        return first + self

    def _fixed(self, derived: qibo.Circuit) -> qibo.Circuit:
        circuit = qibo.Circuit(**self.init_kwargs)
        circuit.add(map(_frozen, derived.queue))
        return circuit

    def invert(self) -> qibo.Circuit:
        """The inverse at the present parameters, as a plain circuit that has none."""
        return self._fixed(super().invert())

    def decompose(self, *free: int, **options: Any) -> qibo.Circuit:
        """Qibo's decomposition at the present parameters, which may drop a global phase, as a plain circuit."""
        return self._fixed(super().decompose(*free, **options))
