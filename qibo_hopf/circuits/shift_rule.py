"""A parameter-shift rule that holds for θ, and its place in qiboml.

qiboml takes its two-point rule, `PSR`, by default on qibojit and with shots. A cost has the frequencies 1 and 2 in
each θ_k, so no two points give its derivative, and qiboml has no way for a gate to name more. So `PSR.evaluate` is
wrapped, once qiboml hands an ansatz its tensors. For circuits without an ansatz it stays as it was.
"""

import functools
import math
import sys
from typing import Any

FOUR_POINTS = ((1.0, math.pi / 4), ((1 - math.sqrt(2)) / 2, math.pi / 2))
"""The weights w and shifts s of f′(θ) = Σ w·(f(θ + s) − f(θ − s)), which is exact for those two frequencies."""


def _derivative(rule: Any, gate: Any) -> Any:
    shifts = getattr(gate, "shift_rule", None)
    if shifts is None:
        shifts = [(gate.generator_eigenvalue(), math.pi / (4 * gate.generator_eigenvalue()))]
    (angle,) = gate.parameters
    total = 0.0
    for weight, shift in shifts:
        for sign in (1, -1):
            gate.parameters = angle + sign * shift
            total += sign * weight * rule.backend.to_numpy(rule.decoding(rule.circuit))
    gate.parameters = angle
    return total


@functools.cache
def _wrap(two_point_rule: Any) -> None:
    original = two_point_rule.evaluate

    @functools.wraps(original)
    def evaluate(rule: Any, parameters: Any, wrt_inputs: bool = False) -> Any:
        gates = rule.circuit.parametrized_gates if wrt_inputs else rule.circuit.trainable_gates
        if not any(hasattr(gate, "shift_rule") for gate in gates):
            return original(rule, parameters, wrt_inputs)
        for gate, angle in zip(gates, parameters):
            gate.parameters = angle
        return rule.backend.cast([_derivative(rule, gate).tolist() for gate in gates], dtype=parameters.dtype)

    two_point_rule.evaluate = evaluate


def extend_qiboml() -> None:
    """Let qiboml's `PSR`, if it is loaded, follow the `shift_rule` of a gate that has one."""
    if module := sys.modules.get("qiboml.differentiations.psr"):
        _wrap(module.PSR)
