"""What `check` and the result say about a chip."""

from collections.abc import Iterable, Sequence
from typing import Any

from ..circuits.compilation.chip import Chip
from ..circuits.compilation.specs import QubitSpecs, Specs

SECONDS_PER_CIRCUIT = 1.0
"""To compile and upload one. Qibolab's drivers take from about 0.4 to 2.5 s."""
_UNKNOWN = "not measured"


def _percent(rate: float | None) -> str:
    return _UNKNOWN if rate is None else f"{100 * rate:.3g}%"


def _microseconds(time: float | None) -> str:
    return _UNKNOWN if time is None else f"{round(time / 1000, 2 if time < 1e4 else 1):g} µs"


def _qubit_errors(figures: QubitSpecs) -> str:
    rates = f"readout error {_percent(figures.readout)}, pulse error {_percent(figures.one_qubit)}"
    return f"{rates}, T1 {_microseconds(figures.t1)}, T2 {_microseconds(figures.t2)}"


def _names(chip: Chip, places: Iterable[int]) -> str:
    return ", ".join(str(chip.names[place]) for place in sorted(places))


def _error_rows(chip: Chip, places: Iterable[int], pairs: Iterable[tuple[int, int]]) -> dict[str, str]:
    if chip.specs is None or not chip.specs.is_measured:
        return {}
    rows = {f"qubit {chip.names[place]}": _qubit_errors(chip.specs.qubits[place]) for place in places}
    return rows | {f"pair {chip.label(pair)}": f"gate error {_percent(chip.specs.two_qubit[pair])}" for pair in pairs}


def uncorrected_warning(chip: Chip, pairs: Iterable[Iterable[int]]) -> str:
    return (
        f"the two-qubit gate of {', '.join(map(chip.label, pairs))} has no phase corrections, and a rehearsal does not "
        "know its phases: calibrate its virtual Z gates, or choose other qubits"
    )


def placement_rows(parts: Sequence[Chip], width: int) -> dict[str, str]:
    """For `check`, from the parts of the chip that circuits of each width, up to the widest, are put on."""
    chip = parts[-1]
    among = "" if len(chip.usable) == width else f"{width} or more of "
    rows = {"physical qubits": among + _names(chip, chip.usable)}
    if others := {place for part in parts for place in part.usable}.difference(chip.usable):
        rows["physical qubits"] += f" (a narrower circuit, if there is one, may take {_names(chip, others)})"
    if pairs := list(dict.fromkeys(pair for part in reversed(parts) for pair in part.edges)):
        rows["physical pairs"] = ", ".join(map(chip.label, pairs))
    if uncorrected := [pair for pair in pairs if chip.specs and pair in chip.specs.uncorrected]:
        rows["warning"] = uncorrected_warning(chip, uncorrected)
    return rows | _error_rows(chip, sorted(others.union(chip.usable)), pairs)


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.2g} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:,.1f} h"


def time_rows(specs: Specs | None, seconds_per_circuit: float | None, ncircuits: int, nshots: int) -> dict[str, str]:
    """For `check`. A shot's gates are left out, as they take about a hundredth of the wait after it."""
    if specs is None and seconds_per_circuit is None:
        return {}
    per_circuit = SECONDS_PER_CIRCUIT if seconds_per_circuit is None else seconds_per_circuit
    for_circuits = ncircuits * per_circuit
    assumption = f"{per_circuit:g} s per circuit (target.seconds_per_circuit)"
    if specs is None:
        time = f"at least {_duration(for_circuits)}"
        assumption += ", without the shots, whose relaxation time only a platform gives"
    else:
        per_shot = specs.relaxation_time + specs.readout_time
        for_shots = nshots * per_shot * 1e-9
        time = f"about {_duration(for_circuits + for_shots)}"
        time += f" ({_duration(for_circuits)} for circuits, {_duration(for_shots)} for shots)"
        assumption += f" and {_microseconds(per_shot)} per shot (the platform's relaxation time and readout)"
    return {"wall-clock time on a device": time, "assuming": assumption}


def placement_fields(chip: Chip, places: Sequence[int], pairs: Sequence[tuple[int, int]]) -> dict[str, Any]:
    """For result.json. The errors are those of the calibration, with null for what it lacks."""
    fields: dict[str, Any] = {
        "physical_qubits": [chip.names[place] for place in places],
        "physical_pairs": [[chip.names[place] for place in pair] for pair in pairs],
    }
    if chip.specs and chip.specs.is_measured:
        places = [place for place in places if place in chip.specs.qubits]  # one may have died during the run
        fields["qubit_errors"] = {str(chip.names[place]): chip.specs.qubits[place]._asdict() for place in places}
        fields["pair_errors"] = {chip.label(pair): chip.specs.two_qubit[pair] for pair in pairs}
        fields["physical_errors"] = [f"{name}: {words}" for name, words in _error_rows(chip, places, pairs).items()]
    return fields
