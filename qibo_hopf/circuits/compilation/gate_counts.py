"""Gate counts: the paper's CNOT model, and plain counts and depth."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

from ...base.gates import Gate


def model_cnots(ncontrols: int, *, promoted: bool) -> int:
    """Lemma 2: the CNOTs of an R_y gate, or of a promoted R_C gate, under m controls of either sign."""
    if ncontrols <= 4:
        return 2 ** (ncontrols + 1) - 2
    if not promoted:
        return 16 * (ncontrols + 1) - 40
    return 20 * (ncontrols + 1) - (42 if ncontrols % 2 else 38)


def model_count(gates: Iterable[Gate]) -> int:
    """The model's CNOTs for the gates that `schedule` synthesis emitted."""
    return sum(model_cnots(len(gate.qubits) - 1, promoted=gate.name == "U3") for gate in gates)


def closed_form(nqubits: int, *, is_complex: bool) -> int:
    """Theorem 5: the model's CNOTs for the state circuit."""
    total = 0
    for m in range(nqubits):
        promoted = math.comb(nqubits - 1, m - 1) if m else 0
        if m == nqubits - 1:
            promoted += 1
        if not is_complex:
            promoted = 0
        total += (math.comb(nqubits, m) - promoted) * model_cnots(m, promoted=False)
        total += promoted * model_cnots(m, promoted=True)
    return total


def two_qubit_count(gates: Iterable[Gate]) -> int:
    return sum(1 for gate in gates if len(gate.qubits) == 2)


def moments(gates: Iterable[Gate]) -> Iterator[int]:
    """The moment of each gate, from 1, when every gate starts as early as it can."""
    clock: defaultdict[int, int] = defaultdict(int)
    for gate in gates:
        clock.update(dict.fromkeys(gate.qubits, 1 + max(clock[qubit] for qubit in gate.qubits)))
        yield clock[gate.target]


def depth(gates: Iterable[Gate]) -> int:
    return max(moments(gates), default=0)
