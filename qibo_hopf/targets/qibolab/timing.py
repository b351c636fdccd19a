"""A two-qubit gate that holds both its qubits.

Qibolab starts a gate when the qubits whose channels it uses are free. A CZ that is a flux pulse on one qubit, with no
phase correction on the other, would not wait for that other's drive pulses.
"""

import copy
from typing import Any


def holding_both(compiler: Any) -> Any:
    """A copy of a qibolab compiler whose two-qubit gates keep both drive channels busy from start to end."""
    from qibolab import Delay

    def get_sequence(gate: Any, platform: Any, wire_names: list[Any]) -> Any:
        sequence = compiler.get_sequence(gate, platform, wire_names)
        if len(gate.qubits) != 2 or gate.name == "measure":
            return sequence
        drives = [platform.qubits[wire_names[wire]].drive for wire in gate.qubits]
        rests = {drive: sequence.duration - sequence.channel_duration(drive) for drive in drives}
        return sequence + [(drive, Delay(duration=rest)) for drive, rest in rests.items() if rest > 0]

    holding = copy.copy(compiler)
    holding.get_sequence = get_sequence
    return holding
