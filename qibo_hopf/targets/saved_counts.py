"""The raw counts of a device, saved as each batch returns and read back instead of being measured twice."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..base.errors import InputError
from ..circuits.compilation.chip import Chip
from ..files import disk
from .target import Counts, Job, Program

FORMAT = 1


def _digest(program: Program) -> str:
    gates = [(g.name, g.qubits, [round(angle, 6) + 0.0 for angle in g.params]) for g in program.body + program.ending]
    return hashlib.sha256(json.dumps([gates, program.places]).encode()).hexdigest()[:16]


def save(path: Path, chip: Chip, batch: Sequence[tuple[Job, Program]], results: Sequence[Counts]) -> None:
    circuits = [
        {
            "setting": job.setting.kind,
            "layer": job.setting.layer,
            "noise_scale": job.scale,
            "digest": _digest(program),
            "qubits": [chip.names[place] for place in program.places],
            "nshots": job.nshots,
            "counts": {f"{x:0{len(program.places)}b}": n for x, n in zip(*(a.tolist() for a in counts[:2]))},
        }
        for (job, program), counts in zip(batch, results)
    ]
    disk.write(path, json.dumps({"format": FORMAT, "platform": chip.name, "circuits": circuits}), durable=True)


def _load(path: Path) -> tuple[list[tuple[str, int]], list[Counts]]:
    """The digest and the shots of each circuit, and its counts."""
    try:
        circuits = json.loads(path.read_bytes())["circuits"]
        tallies = [circuit["counts"] for circuit in circuits]
        results = [Counts(np.array([int(x, 2) for x in tally]), np.array(list(tally.values()))) for tally in tallies]
        return [(circuit["digest"], circuit["nshots"]) for circuit in circuits], results
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged ({error}): move it away to measure that batch again") from None


def find(first: Path, batch: Sequence[tuple[Job, Program]]) -> tuple[Path, list[Counts] | None]:
    """The file of these very circuits and their counts, or a free name for it: x.json, then x-2.json, and so on."""
    wanted = [(_digest(program), job.nshots) for job, program in batch]
    path, attempt = first, 1
    while path.exists():
        stored, results = _load(path)
        if stored == wanted:
            return path, results
        attempt += 1
        path = first.with_stem(f"{first.stem}-{attempt}")
    return path, None
