"""Simulated targets: the ideal circuits, or a rehearsal of the native circuits that a chip would be sent."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from ..base.gates import Gates, on_qubits
from ..circuits.compilation.chip import Chip
from ..circuits.settings import BYTES_PER_NODE
from . import backends
from .noise.calibrated import ChipNoise, is_calibrated
from .noise.qibo_model import ModelNoise, is_noise_model
from .noise.rates import Noise, channels, diagonal, evolved, on_each_bit, register_of
from .qibolab.loading import chip_of, load_platform
from .remote.provider import Remote
from .simulation import tree
from .simulation.sampling import draw, probabilities
from .target import Counts, Job, Program, Target


class Simulator(Target):
    """Runs circuits on a Qibo backend: ideal, or in a chip's native gates and with its noise.

    Args:
        backend: "qibojit", "numpy", any other name that `qibo.set_backend` takes, or a Qibo backend object. "tree"
            draws the ideal distributions straight from the tree, and runs no gates.
        backend_options: The other arguments of `qibo.set_backend`, beside a name.
        noise: A Qibo `NoiseModel`, whose rules meet the native gates, or a mapping. `one_qubit` and `two_qubit` are
            the depolarizing λ of a pulse and a gate, and `readout` is the chance of a wrong bit. With
            `"calibration": True` each qubit has the errors, T1 and T2 of the platform's calibration.json, and those
            three keys, with `t1` and `t2` in ns, fill its gaps.
        platform: The qibolab platform to compile for, as `Hardware` takes it. It is never connected.
        connectivity: Or the pairs of qubits that have a CZ.
        qubits: The chip's qubits that may be used. By default, any.
        synthesis: "shortest" (the default on a chip), "compact" (under noise alone) or "schedule" (otherwise).
        mitigation: Any of "readout" and "zne".

    Returns:
        A `Target`, for the `target` of `gradient`, `value` and `minimize`.

    Example:
        >>> noisy = qh.Simulator(noise={"readout": 0.1})
        >>> found = qh.value(qh.Energy("Z0"), qh.HopfChart(1), [0.0], nshots=10**6, target=noisy, seed=1)
        >>> round(found.value, 2)
        0.8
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
        is_uniform = noise is not None and not is_noise_model(noise) and not is_calibrated(noise)
        self.noise = Noise.of(noise) if is_uniform else Noise()
        compiles = any(option is not None for option in (noise, platform, connectivity, self._remote))
        if compiles and self.backend == "tree":
            raise InputError("the tree backend runs no gates, so it has no noise or chip: use qibojit")
        if platform is not None and connectivity is not None:
            raise InputError("give a platform or a connectivity, not both")
        chip = None
        if platform is not None or connectivity is not None:
            chip = Chip.from_edges(connectivity) if platform is None else chip_of(load_platform(platform), platform)
            chip = chip.restricted(qubits)
        if self._remote:
            chip = self._remote.chip(chip, qubits)
        if chip is None and qubits is not None:
            raise InputError("qubits chooses among a chip's qubits: also give a platform or a connectivity")
        super().__init__(chip, compiles, synthesis, mitigation)
        self._model: ModelNoise | ChipNoise | None = None
        if is_noise_model(noise):
            self._model = ModelNoise(noise, chip, self.mitigation)
        elif is_calibrated(noise):
            self._model = ChipNoise(noise, chip)
        self.is_ideal = self.noise == Noise() and not self._model and not self._remote
        self._mixed = bool(self.noise.one_qubit or self.noise.two_qubit or self._model)
        self.description = backends.describe(self.backend) + (f", compiled for {chip.name}" if chip else "")
        if not self.is_ideal and not self._remote:
            self.description += ", with the noise of its calibration" if is_calibrated(noise) else ", with noise"

    def memory(self, width: int, ndata: int) -> float:
        if self.backend == "tree":
            return 400.0 * 2**ndata
        if self._remote:
            return BYTES_PER_NODE * 2**ndata
        if self.chip is not None and width < len(self.chip.usable):
            width += 1  # routing may borrow a qubit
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
            for job, program in list(zip(jobs, self.programs(jobs, rng))):  # all are checked before the first shot
                yield self._remote.sample(program, self.chip, job.nshots, rng)
        elif not self.compiles:
            yield from (draw(distribution, job.nshots, rng) for job, distribution in zip(jobs, self._ideal(jobs)))
        else:
            programs = self.programs(jobs, rng)
            rehearsed = self._model.rehearse(programs, self.backend) if self._model else self._rehearse(programs)
            for job, (program, distribution) in zip(jobs, rehearsed):
                yield Counts(*draw(distribution, job.nshots, rng)[:2], program.places, program.two_qubit_gates)

    def evolve(self, gates: Gates, nqubits: int, state: Array | None = None) -> Array:
        """The state vector after a Qibo circuit of these gates."""
        from .simulation.state_vectors import evolve, streamed

        return state if state is not None and not gates else evolve(self.backend, streamed(gates, nqubits), state)

    def _ideal(self, jobs: Sequence[Job]) -> Iterator[Array]:
        for setting, readouts in itertools.groupby(jobs, key=lambda job: job.setting):
            state = self.evolve(tuple(setting.gates()), setting.nqubits)
            for job in readouts:
                yield probabilities(self.evolve(job.tail, setting.nqubits, state))

    def _evolve_native(self, gates: Gates, register: Sequence[int], state: Array | None) -> Array:
        if self._mixed:
            return evolved(self.backend, channels(gates, self.noise), register, state)
        qubit_of = {place: qubit for qubit, place in enumerate(register)}
        return self.evolve(on_qubits(gates, qubit_of), len(register), state)

    def _rehearse(self, programs: Iterable[Program]) -> Iterator[tuple[Program, Array]]:
        flip = self.noise.readout
        confusion = np.array([[1 - flip, flip], [flip, 1 - flip]])
        last = None
        for program in programs:
            if last is None or program.body is not last.body or program.places != last.places:
                register = register_of(program.places, program.body)
                state = self._evolve_native(program.body, register, None)
                last = program
            final = self._evolve_native(program.ending, register, state)
            distribution = diagonal(final, len(register)) if self._mixed else probabilities(final)
            marginal = distribution.reshape(1 << len(program.places), -1).sum(axis=1)
            yield program, on_each_bit([confusion] * len(program.places), marginal)
