"""The part of a platform whose native gates play pulses. Qibolab takes an empty native for a gate, and skips it."""

import zlib
from collections.abc import Collection, Iterable
from typing import Any

from ...circuits.compilation.chip import COUPLINGS, Chip
from ...circuits.compilation.specs import GateTiming, QubitSpecs, Specs


def _plays(sequence: Iterable[tuple[str, Any]] | None, ignored: Collection[str] = ()) -> bool:
    """Whether a pulse of some amplitude and length is sent on a channel other than the ignored ones."""
    pulses = (getattr(event, "probe", event) for channel, event in sequence or () if channel not in ignored)
    return any(getattr(pulse, "amplitude", 0) and pulse.duration for pulse in pulses)


def _pulse(gates: Any) -> Any:
    """What qibolab plays for a GPI2: the first pulse of RX90 if there is one, even a dead one, or else of RX."""
    native = gates.RX if gates.RX90 is None else gates.RX90
    return list(native or ())[:1]


def has_instrument(platform: Any, class_name: str) -> bool:
    """By name, as importing a driver needs its vendor's packages."""
    classes = (kind for instrument in platform.instruments.values() for kind in type(instrument).__mro__)
    return any(kind.__name__ == class_name for kind in classes)


def _works(gates: Any, *, needs_probe: bool) -> bool:
    if gates is None or not gates.MZ or not gates.MZ.acquisitions:
        return False
    return _plays(_pulse(gates)) and (_plays(gates.MZ) or not needs_probe)


def _is_corrected(sequence: Any, drives: Collection[str]) -> bool:
    """A flux pulse detunes a qubit, which leaves it with a phase. Qibocal writes 0 until that is measured."""
    return any(getattr(event, "phase", 0) for channel, event in sequence if channel in drives)


def working_chip(platform: Any) -> Chip:
    """The chip with its durations, and no errors yet. `backend.natives` would list a gate that only one pair has."""
    names = tuple(platform.qubits)
    place_of = {name: place for place, name in enumerate(names)}
    owners = {channel: place_of[name] for channel, name in platform.qubit_channels.items()}
    singles = {place: platform.natives.single_qubit.get(name) for name, place in place_of.items()}
    needs_probe = not has_instrument(platform, "EmulatorController")  # which reads the state itself
    usable = tuple(place for place, gates in singles.items() if _works(gates, needs_probe=needs_probe))
    slots: dict[tuple[int, ...], GateTiming] = {
        (place,): GateTiming(_pulse(singles[place])[0][1].duration) for place in usable
    }

    listed = {
        (place_of[a], place_of[b]): platform.natives.two_qubit[a, b]
        for a, b in platform.pairs
        if a in place_of and b in place_of
    }
    couplings: dict[tuple[int, int], str] = {}
    uncorrected = set()
    for native, gate in COUPLINGS.items():
        for pair, gates in listed.items():
            sequence = getattr(gates, native)
            elsewhere = {channel for channel, place in owners.items() if place not in pair}
            if pair not in couplings and pair[::-1] not in couplings and _plays(sequence, elsewhere):
                couplings[pair] = gate
                bystanders = {owners[channel] for channel in elsewhere.intersection(sequence.channels)}
                slots[pair] = GateTiming(sequence.duration, tuple(sorted(bystanders)))
                if gate != "X" and not _is_corrected(sequence, [platform.qubits[names[place]].drive for place in pair]):
                    uncorrected.add(pair)

    specs = Specs(
        slots,
        readout_time=max((singles[place].MZ.duration for place in usable), default=0.0),
        relaxation_time=platform.settings.relaxation_time,
        qubits=dict.fromkeys(usable, QubitSpecs()),
        two_qubit=dict.fromkeys(couplings),
        uncorrected=frozenset(() if platform.name == "dummy" else uncorrected),  # whose bits are random anyway
        digest=zlib.crc32(f"{platform.natives.model_dump_json()} {platform.parameters.configs}".encode()),
    )
    dead_qubits = tuple(place for place in singles if place not in usable)
    dead_pairs = tuple(pair for pair in listed if pair not in couplings and pair[::-1] not in couplings)
    return Chip(platform.name, names, couplings, usable, dead_qubits, dead_pairs, specs)
