"""Errors that are the same on every qubit and pair."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any

from ...base.errors import InputError, real, shown, suggestion
from ...base.gates import Gates
from .channels import Channel, Noise, depolarizing, flips, ideal

TIMES = frozenset({"t1", "t2"})
"""The keys of `noise` that need a platform's durations."""


@dataclass(frozen=True)
class Rates(Noise):
    """After each GPI2 pulse or two-qubit gate, ρ → (1 − λ)·ρ + λ·I/d on its qubits. RZ is virtual and exact."""

    one_qubit: float = 0.0
    two_qubit: float = 0.0
    readout: float = 0.0
    """The probability that a measured bit is flipped."""

    @classmethod
    def of(cls, rates: Any) -> "Rates":
        names = [field.name for field in fields(cls)]
        if not isinstance(rates, Mapping):
            raise InputError(f"noise must map {', '.join(names)} to probabilities, not {shown(rates)}", "noise")
        rates = {name: rate for name, rate in rates.items() if name != "calibration"}
        for name, rate in rates.items():
            if name in TIMES:
                raise InputError(
                    f"noise.{name} fills a gap in a platform's calibration: add calibration: true", "noise"
                )
            if name not in names:
                hint = suggestion(name, [*names, "calibration", *sorted(TIMES)])
                raise InputError(f"unknown noise {shown(name)}: {hint}", "noise")
            if not 0 <= real(f"noise.{name}", rate) <= 1:
                raise InputError(f"noise.{name} must be a probability from 0 to 1, not {rate}: 1% is 0.01", "noise")
        return cls(**rates)

    @property
    def touches_gates(self) -> bool:
        return self != Rates(readout=self.readout)

    def channels(self, gates: Gates, measured: tuple[int, ...]) -> Iterator[Channel]:
        for gate in gates:
            places = gate.qubits
            yield ideal(gate.name, gate.params), places
            if gate.name != "RZ":
                yield depolarizing(self.two_qubit if gate.controls else self.one_qubit, len(places)), places

    def confusions(self, measured: tuple[int, ...]) -> list[Channel]:
        return [(flips(self.readout), (place,)) for place in measured]
