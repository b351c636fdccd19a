"""The qibolab target."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.errors import DeviceError
from ...circuits.compilation.chip import Chip
from ...circuits.settings import BYTES_PER_NODE
from .. import saved_counts
from ..target import Counts, Job, Program, Target
from .loading import chip_of, is_backend, load_platform, quiet
from .timing import holding_both
from .working_gates import has_instrument

_CIRCUITS_A_BATCH = 32


class _KeptOpen:
    """A platform whose connection outlasts `execute_circuits`, which would close it after every batch."""

    def __init__(self, platform: Any) -> None:
        self._platform = platform

    def __getattr__(self, name: str) -> Any:
        return getattr(self._platform, name)

    def disconnect(self) -> None:
        pass


class Hardware(Target):
    """Sends circuits to a device through qibolab, in its native gates and on its best working qubits.

    Args:
        platform: "dummy", "hopf_emulator", the name of a folder under $QIBOLAB_PLATFORMS, a qibolab `Platform`, or
            a `QibolabBackend`, whose own compiler is then used.
        qubits: The physical qubits that may be used, by the platform's names. By default, any.
        synthesis: How states become gates: "shortest" (the default), "compact" or "schedule".
        mitigation: Any of "readout" and "zne".

    Returns:
        A `Target`, for the `target` of `gradient`, `value` and `minimize`. It connects only while it runs.

    Example:
        >>> hardware = qh.Hardware("dummy", qubits=[2, 3])
        >>> hardware.description, hardware.fits(3)
        ("qibolab platform 'dummy'", False)
    """

    chip: Chip
    is_ideal = False
    twirls = True

    def __init__(
        self,
        platform: Any,
        qubits: Sequence[int | str] | None = None,
        *,
        synthesis: str | None = None,
        mitigation: Sequence[str] = (),
    ) -> None:
        self.platform = load_platform(platform)
        super().__init__(chip_of(self.platform, platform).restricted(qubits), True, synthesis, mitigation)
        self.counts_folder: Path | None = None
        """Where a runcard's run keeps the raw counts."""
        self._given_backend = platform if is_backend(platform) else None
        self._sessions = 0
        kind = "pulse-level emulator" if has_instrument(self.platform, "EmulatorController") else "platform"
        self.description = f"qibolab {kind} '{self.chip.name}'"
        if has_instrument(self.platform, "DummyInstrument"):
            self.caveat = "qibolab's dummy returns random bits: the numbers mean nothing"

    def memory(self, width: int, ndata: int) -> float:
        return 10.0 * _CIRCUITS_A_BATCH * BYTES_PER_NODE * 2**ndata

    @contextlib.contextmanager
    def session(self) -> Iterator[None]:
        self._sessions += 1
        try:
            yield
        finally:
            self._sessions -= 1
            if not self._sessions:
                self._disconnect()

    def _disconnect(self) -> None:
        """Close every instrument. Qibolab stops at the first that fails, and skips all after a failed connect."""
        try:
            if self.platform.is_connected:
                self.platform.disconnect()
        except Exception:
            self._close_instruments()

    def _close_instruments(self) -> None:
        for instrument in self.platform.instruments.values():
            with contextlib.suppress(Exception):
                instrument.disconnect()
        self.platform.is_connected = False

    def circuit(self, program: Program) -> Any:
        """The Qibo circuit that is sent: full width and in the platform's order, or its pulses are mistimed."""
        from ...base.qibo_gates import to_qibo

        names = list(self.chip.names)
        return to_qibo(program.body + program.ending, len(names), program.places, wire_names=names)

    def run(self, jobs: Sequence[Job], rng: np.random.Generator, tag: str) -> list[Counts]:
        compiled = list(zip(jobs, self.programs(jobs, rng)))  # every gate is checked before the first shot
        results: dict[int, Counts] = {}
        with self.session():
            for number, indices in enumerate(_batches(jobs)):
                batch = [compiled[index] for index in indices]
                path = acquired = None
                if self.counts_folder:
                    path, acquired = saved_counts.find(self.counts_folder / f"{tag}-{number:04d}.json", batch)
                if acquired is None:
                    acquired = self._acquire(batch)
                    if path:
                        saved_counts.save(path, self.chip, batch, acquired)
                for index, (_, program), counts in zip(indices, batch, acquired):
                    results[index] = Counts(*counts[:2], program.places, program.two_qubit_gates)
                self.on_circuit(len(results))
        return [results[index] for index in range(len(jobs))]

    def _samples(self, circuits: Sequence[Any], nshots: int) -> list[Array]:
        """The bits of one call to qibolab. A user's own backend is left as it was."""
        from qibo.backends import construct_backend

        backend = self._given_backend or construct_backend("qibolab", platform=self.platform)
        own = backend.platform, backend.compiler
        backend.platform = _KeptOpen(self.platform)
        if has_instrument(self.platform, "QmController"):
            from .quantum_machines import AlignedCompiler, JoiningPlatform

            backend.platform = JoiningPlatform(backend.platform)
            backend.compiler = AlignedCompiler(backend.compiler)
        else:
            backend.compiler = holding_both(backend.compiler)
        try:
            return [np.asarray(result.samples()) for result in backend.execute_circuits(circuits, nshots=nshots)]
        finally:
            backend.platform, backend.compiler = own

    def _acquire(self, batch: Sequence[tuple[Job, Program]]) -> list[Counts]:
        circuits = [self.circuit(program) for _, program in batch]
        nshots = batch[0][0].nshots
        try:
            with quiet():
                samples = self._samples(circuits, nshots)
        except BaseException as error:  # drivers raise what they like, and a signal may come half way through connect
            if not self.platform.is_connected:
                self._close_instruments()
            if not isinstance(error, Exception):
                raise
            raise DeviceError(f"the platform '{self.chip.name}' failed: {type(error).__name__}: {error}") from error
        results = []
        for bits, (_, program) in zip(samples, batch):
            width = len(program.places)
            counts = Counts.from_bits(bits, nshots, width)  # bits follow M's arguments
            if counts is None:
                raise DeviceError(f"the platform '{self.chip.name}' did not return {nshots} shots of {width} bits")
            results.append(counts)
        return results


def _batches(jobs: Sequence[Job]) -> Iterator[list[int]]:
    """Indices of jobs that can be sent together: qibolab takes one number of shots a batch."""
    by_shots = sorted(range(len(jobs)), key=lambda index: jobs[index].nshots)
    for _, group in itertools.groupby(by_shots, key=lambda index: jobs[index].nshots):
        while batch := list(itertools.islice(group, _CIRCUITS_A_BATCH)):
            yield batch
