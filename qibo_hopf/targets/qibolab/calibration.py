"""Qibocal's calibration.json, as the error rates that `noise` takes.

A readout `fidelity` is 1 − 2·(the mean chance of a wrong bit). An `rb_fidelity` is the average fidelity F of one
Clifford, and a `cz_fidelity` that of one CZ. In d dimensions, depolarizing with λ = (1 − F)·d/(d − 1) has that F.
"""

import dataclasses
import json
import math
from pathlib import Path
from typing import Any

from ...base.errors import InputError
from ...circuits.compilation.chip import Chip
from ...circuits.compilation.specs import QubitSpecs

FILE = "calibration.json"
_PULSES_PER_CLIFFORD = 1.875  # Qibocal's own figure
_GATES_PER_CLIFFORD = 1.727  # the mean CZs in Qibocal's two-qubit Cliffords


def _figure(entry: Any, *path: str, most: float = math.inf) -> float | None:
    """A value, bare or before its error. Qibocal writes 0 or null for none, and a failed fit may leave anything."""
    for key in path:
        entry = entry.get(key) if isinstance(entry, dict) else None
    value = entry[0] if isinstance(entry, list) and entry else entry
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    return float(value) if math.isfinite(value) and 0 < value <= most else None


def _depolarizing(fidelity: float | None, dimension: int, ngates: float) -> float | None:
    """The λ of each of `ngates` gates that have this average fidelity together."""
    if fidelity is None:
        return None
    kept = max(0.0, 1 - (1 - fidelity) * dimension / (dimension - 1))
    return 1 - kept ** (1 / ngates)


def _qubit(entry: Any) -> QubitSpecs:
    contrast = _figure(entry, "readout", "fidelity", most=1)
    return QubitSpecs(
        readout=None if contrast is None else (1 - contrast) / 2,
        one_qubit=_depolarizing(_figure(entry, "rb_fidelity", most=1), 2, _PULSES_PER_CLIFFORD),
        t1=_figure(entry, "t1"),
        t2=_figure(entry, "t2"),  # Ramsey's, as our circuits have no echo
    )


def _pair(entries: list[Any], native: str) -> float | None:
    """From the pair's entries in both orientations."""
    sources = {"cz_fidelity": 1.0} if native == "Z" else {}
    sources["rb_fidelity"] = _GATES_PER_CLIFFORD
    rates = (_depolarizing(_figure(entry, key, most=1), 4, n) for key, n in sources.items() for entry in entries)
    return next((rate for rate in rates if rate is not None), None)


def _sections(path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    try:
        content = json.loads(path.read_bytes())
        return dict(content.get("single_qubits") or {}), dict(content.get("two_qubits") or {})
    except (OSError, ValueError, TypeError, AttributeError) as error:
        message = f"{path} cannot be read as Qibocal's calibration ({error}): mend it, or move it away"
        raise InputError(message, "platform") from None


def with_calibration(chip: Chip, folder: Path | None) -> Chip:
    """The chip with the errors in its folder's file, if there is one."""
    if folder is None or chip.specs is None or not (folder / FILE).exists():
        return chip
    singles, pairs = _sections(folder / FILE)
    qubits = {place: _qubit(singles.get(str(chip.names[place]))) for place in chip.specs.qubits}
    two_qubit = {
        pair: _pair([pairs.get(chip.label(pair)), pairs.get(chip.label(pair[::-1]))], native)
        for pair, native in chip.couplings.items()
    }
    return dataclasses.replace(chip, specs=chip.specs._replace(qubits=qubits, two_qubit=two_qubit, has_file=True))
