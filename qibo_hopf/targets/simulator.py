"""Simulated targets: the ideal circuits, or a rehearsal of the native circuits that a chip would be sent."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from ..base.gates import Gates, on_qubits
from ..circuits.chip import Chip
from ..circuits.settings import BYTES_PER_NODE
from . import backends, tree
from .noise import Noise, channels, diagonal, on_each_bit
from .noise_model import ModelNoise, is_noise_model
from .platforms import chip_of, load_platform
from .remote import Remote
from .sampling import draw, probabilities
from .target import Counts, Job, Program, Target


class Simulator(Target):
    """Runs circuits on Qibo's "qibojit" or "numpy" backend, or draws the same distributions from the "tree".

    `backend` may also be any Qibo backend object, or any name that `qibo.set_backend` takes, with its other
    arguments in `backend_options`. `noise` may also be a Qibo `NoiseModel`, whose rules meet the native gates.

    With a qibolab `platform` or a `connectivity` (a list of pairs) it runs the circuits as compiled for that
    chip, on its `qubits`. `noise` has the keys one_qubit, two_qubit and readout. `mitigation` may hold
    "readout" and "zne".
    """

    def __init__(
        self,
        backend: Any = "qibojit",
        *,
        backend_options: Mapping[str, Any] | None = None,
        noise: Any = None,
        platform: Any = None,
        connectivity: Sequence[Sequence[int | str]] | None = None,
        qubits: Sequence[int | str] | None = None,
        synthesis: str | None = None,
        mitigation: Sequence[str] = (),
    ) -> None:
        self.backend = backends.resolve(backend, backend_options, platform)
        self._remote = None if backends.gives_states(self.backend) else Remote(self.backend, backend_options, noise)
        self.noise = Noise() if noise is None or is_noise_model(noise) else Noise.of(noise)
        compiles = any(option is not None for option in (noise, platform, connectivity, self._remote))
        if compiles and self.backend == "tree":
            raise InputError("the tree backend runs no gates, so it has no noise or chip: use qibojit")
        if platform is not None and connectivity is not None:
            raise InputError("give a platform or a connectivity, not both")
        chip = None
        if platform is not None or connectivity is not None:
            chip = Chip.from_edges(connectivity) if platform is None else chip_of(load_platform(platform))
            chip = chip.restricted(qubits)
        if self._remote:
            chip = self._remote.chip(chip, qubits)
        if chip is None and qubits is not None:
            raise InputError("qubits chooses among a chip's qubits: also give a platform or a connectivity")
        super().__init__(chip, compiles, synthesis, mitigation)
        self._model = ModelNoise(noise, chip, self.mitigation) if is_noise_model(noise) else None
        self.is_ideal = self.noise == Noise() and not self._model and not self._remote
        self._mixed = bool(self.noise.one_qubit or self.noise.two_qubit or self._model)
        self.description = backends.describe(self.backend) + (f", compiled for {chip.name}" if chip else "")
        self.description += "" if self.is_ideal or self._remote else ", with noise"

    def memory(self, width: int, ndata: int) -> float:
        if self.backend == "tree":
            return 400.0 * 2**ndata
        if self._remote:
            return BYTES_PER_NODE * 2**ndata
        width += self.chip is not None and width < len(self.chip.usable)  # routing may borrow a qubit
        return 64.0 * (4 if self._mixed else 2) ** width + BYTES_PER_NODE * 2**ndata

    def run(self, jobs: Sequence[Job], rng: np.random.Generator, tag: str) -> list[Counts]:
        results = []
        for counts in self._sample(jobs, rng):
            results.append(counts)
            self.on_circuit(len(results))
        return results

    def _sample(self, jobs: Sequence[Job], rng: np.random.Generator) -> Iterator[Counts]:
        if self.backend == "tree":
            yield from (tree.sample(job, rng) for job in jobs)
        elif self._remote:
            for job, program in list(zip(jobs, self.programs(jobs))):  # every gate is checked before the first shot
                yield self._remote.sample(program, self.chip, job.nshots, rng)
        elif not self.compiles:
            yield from (draw(distribution, job.nshots, rng) for job, distribution in zip(jobs, self._ideal(jobs)))
        else:
            rehearsed = self._model.rehearse(self.programs(jobs), self.backend) if self._model else self._rehearse(jobs)
            for job, (program, distribution) in zip(jobs, rehearsed):
                yield Counts(*draw(distribution, job.nshots, rng)[:2], program.places, program.two_qubit_gates)

    def evolve(self, gates: Gates, nqubits: int, state: Array | None = None) -> Array:
        """The state vector after a Qibo circuit of these gates."""
        from .engines import evolve, streamed

        return state if state is not None and not gates else evolve(self.backend, streamed(gates, nqubits), state)

    def _ideal(self, jobs: Sequence[Job]) -> Iterator[Array]:
        for setting, readouts in itertools.groupby(jobs, key=lambda job: job.setting):
            state = self.evolve(tuple(setting.gates()), setting.nqubits)
            for job in readouts:
                yield probabilities(self.evolve(job.tail, setting.nqubits, state))

    def _evolve_native(self, gates: Gates, qubit_of: dict[int, int], state: Array | None) -> Array:
        if not self._mixed:
            return self.evolve(on_qubits(gates, qubit_of), len(qubit_of), state)
        from qibo import Circuit
        from qibo.gates import Unitary

        from .engines import evolve

        circuit = Circuit(2 * len(qubit_of))
        circuit.add(Unitary(m, *qubits, check_unitary=False) for m, qubits in channels(gates, self.noise, qubit_of))
        return evolve(self.backend, circuit, state)

    def _rehearse(self, jobs: Sequence[Job]) -> Iterator[tuple[Program, Array]]:
        flip = self.noise.readout
        confusion = np.array([[1 - flip, flip], [flip, 1 - flip]])
        last = None
        for program in self.programs(jobs):
            if last is None or program.body is not last.body or program.places != last.places:
                # The measured places come first, in logical order; the others are traced out.
                used = dict.fromkeys([*program.places, *(q for gate in program.body for q in gate.qubits)])
                qubit_of = {place: qubit for qubit, place in enumerate(used)}
                state, last = self._evolve_native(program.body, qubit_of, None), program
            final = self._evolve_native(program.ending, qubit_of, state)
            distribution = diagonal(final, len(qubit_of)) if self._mixed else probabilities(final)
            marginal = distribution.reshape(1 << len(program.places), -1).sum(axis=1)
            yield program, on_each_bit([confusion] * len(program.places), marginal)
