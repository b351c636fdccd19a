"""The tasks that take no shots: `prepare` and `resources`."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays import Array, stream
from ...base.errors import InputError
from ...base.gates import Gate, Gates, on_qubits
from ...base.limits import require_memory
from ...chart import HopfChart
from ...chart.subspace import Subspace
from ...circuits import SYNTHESES
from ...circuits.compilation.chip import Chip
from ...circuits.compilation.gate_counts import closed_form, depth, model_count, two_qubit_count
from ...circuits.compilation.lowering import lower
from ...circuits.compilation.natives import Compiled
from ...circuits.settings import IndexedSetting, Setting, StateSetting, settings_in
from ...circuits.synthesis.interface import BYTES_PER_NODE
from ...circuits.synthesis.wiring import UNWIRED, Wiring
from ...sectors import Sector
from ...targets import Job, Simulator
from ..progress import progress
from ..runcard.schema import SECTIONS
from ..storage import layout
from ..storage.records import Outcome, to_csv
from .interface import Forecast, Task, state_files

_LARGEST_SIMULATED = 14
_LARGEST_ROUTED_UNASKED = 6
_BYTES_PER_AMPLITUDE = 200
"""For the copies of a state that a search for its structure holds."""


def _pulse_counts(natives: Gates) -> tuple[int, int]:
    """The two-qubit gates and the depth, without the virtual RZ."""
    pulses = [gate for gate in natives if gate.name != "RZ"]
    return two_qubit_count(pulses), depth(pulses)


def _routed(setting: Setting, chip: Chip, seed: int) -> tuple[int, int]:
    compiled = Compiled(setting.gates(Wiring(chip, seed)), setting.nqubits, chip)
    return _pulse_counts(compiled.body + compiled.ending())


class _Preparation(StateSetting):
    """A state on all the qubits. In a sector it is the small tree on the pivots, and then CNOTs and X gates."""

    def __init__(self, chart: HopfChart, state: Array, sector: Sector | None, synthesis: str, seed: int) -> None:
        self.theta = chart.angles(state)
        super().__init__(chart, self.theta.view, synthesis)
        self._state = state
        self._sector = sector
        self._seed = seed
        self.latest: Gates = ()
        """The gates for the last wiring that was asked for."""

    def _tree_gates(self) -> Iterable[Gate]:
        if self._sector is None:
            yield from self._synthesis.state_gates(self._chart, self.theta, self.data_qubits)
            return
        small = self._sector.chart
        theta = small.angles(self._sector.restrict(self._state))
        gates = self._synthesis.state_gates(small, theta, tuple(range(small.nqubits)))
        yield from on_qubits(gates, self._sector.pivots)
        yield from self._sector.gates()

    def gates(self, wiring: Wiring = UNWIRED) -> Gates:
        wiring = wiring._replace(seed=self._seed)
        self.latest = tuple(self._shortened(self._synthesis, self._tree_gates(), wiring))
        if self._sector and self._synthesis.shorten:
            self.latest = min(self.latest, tuple(self._tree_gates()), key=lambda gates: self._length(gates, wiring))
        return self.latest

    def _length(self, gates: Gates, wiring: Wiring) -> int:
        return two_qubit_count(Compiled(gates, self.nqubits, wiring.chip).body if wiring.chip else gates)

    def amplitudes(self, labels: Array) -> Array:
        return self._state[None].copy()


class _CircuitTask(Task):
    ignores = (
        *(f"{section}.{name}" for section in ("gradient", "optimizer") for name in SECTIONS[section].model_fields),
        "target.noise",
        "target.mitigation",
    )
    _memory: float

    def _require(self, nbytes: float, nqubits: int) -> None:
        self._memory = nbytes
        with self.point.at("ansatz.nqubits"):
            require_memory(nbytes, f"a circuit on {nqubits} qubits")

    def forecast(self) -> Forecast:
        return Forecast(self.chart.nqubits, 0, 0, 0, self._memory, {"synthesis": self.target.synthesis})


class Prepare(_CircuitTask):
    def _plan(self) -> None:
        synthesis = SYNTHESES[self.target.synthesis]
        nqubits = self.problem.reduction.chart.nqubits
        vectors = _BYTES_PER_AMPLITUDE * self.chart.dimension
        try:
            self._require(max(vectors, BYTES_PER_NODE * synthesis.growth**nqubits), nqubits)
        except InputError:
            if not synthesis.shorten or self.problem.reduction.sector:
                raise
            # A state with structure needs no tree. Only building its gates tells whether it has any.
            self._require(vectors, nqubits)
            with self.point.at("ansatz.nqubits"):
                self._preparation().gates()
        if self.target.chip and not self.target.fits(self.chart.nqubits):
            raise self.point.source.error(("target",), self.target.too_wide("the state", self.chart.nqubits))

    def _preparation(self) -> _Preparation:
        sector = self.problem.reduction.sector
        return _Preparation(self.chart, self.start_state(), sector, self.target.synthesis, self.card.seed)

    def _execute(self, folder: Path | None, show_progress: bool) -> Outcome:
        from ...base.qibo_gates import to_qibo

        nqubits = self.chart.nqubits
        preparation = self._preparation()
        routed: dict[str, Any] = {}
        if self.target.chip:
            (program,) = self.target.programs([Job(preparation, (), 0)])
            routed["chip"] = self.target.chip.name
            routed["max_two_qubit_gates"], routed["routed_depth"] = _pulse_counts(program.body + program.ending)
            routed |= self.target.result_fields()
        gates = preparation.latest if routed else preparation.gates()
        lowered = tuple(lower(gates))
        tree = self.problem.reduction.chart
        fields: dict[str, Any] = {"synthesis": self.target.synthesis, "two_qubit_gates": two_qubit_count(lowered)}
        fields |= {"depth": depth(lowered), "model_cnots": closed_form(tree.nqubits, is_complex=tree.is_complex)}
        if nqubits <= _LARGEST_SIMULATED:
            simulator = Simulator("numpy" if self.card.target.backend == "numpy" else "qibojit")
            fields["state_error"] = np.abs(simulator.evolve(gates, nqubits) - self.start_state()).max()
        files = state_files(preparation.theta) | {layout.QASM: to_qibo(lowered, nqubits).to_qasm() + "\n"}
        return Outcome(fields | routed, files)


class Resources(_CircuitTask):
    """The counts of a run's settings. Those of "shortest" depend on the state, so they are taken at a random one."""

    def _plan(self) -> None:
        reduction = self.problem.reduction
        self._space = Subspace(reduction.chart) if self.point.is_first_revision else reduction.space
        self._require(BYTES_PER_NODE * reduction.chart.dimension, reduction.chart.nqubits)

    def _chip(self, width: int) -> Chip | None:
        if self.target.chip:
            return self.target.chip if self.target.fits(width) else None
        if self._space.chart.nqubits > _LARGEST_ROUTED_UNASKED:
            return None
        return Chip.from_edges([(place, place + 1) for place in range(max(width - 1, 1))])

    def _row(self, paper: Setting, compact: Setting, shortest: Setting) -> dict[str, Any]:
        row: dict[str, Any] = {"setting": compact.kind, "layer": compact.layer, "qubits": compact.nqubits}
        # The model prices a controlled rotation, and the index register of a sector has plain CNOTs.
        index = tuple(paper.index_gates()) if isinstance(paper, IndexedSetting) else ()
        row["model_cnots"] = model_count(tuple(paper.gates())[len(index) :]) + two_qubit_count(index)
        gates = tuple(compact.gates())
        row["compact_two_qubit"] = two_qubit_count(gates)
        row["compact_depth"] = depth(gates)
        chip = self._chip(compact.nqubits)
        seed = self.card.seed
        row["routed_two_qubit"], row["routed_depth"] = _routed(compact, chip, seed) if chip else (None, None)
        row["shortest_two_qubit"] = two_qubit_count(shortest.gates(Wiring(seed=seed)))
        routed = _routed(shortest, chip, seed) if chip else (None, None)
        row["shortest_routed_two_qubit"], row["shortest_routed_depth"] = routed
        return row

    def _execute(self, folder: Path | None, show_progress: bool) -> Outcome:
        chart = self._space.chart
        theta = self._space.angles(self._space.random(stream(self.card.seed, "fit")))
        settings = list(zip(*(settings_in(self._space, theta, name) for name in ("schedule", "compact", "shortest"))))
        rows = []
        with progress(len(settings), "setting", visible=show_progress) as report:
            for alike in settings:
                rows.append(self._row(*alike))
                report(len(rows), "")
        fields: dict[str, Any] = {"nsettings": len(rows), "model_cnots": rows[0]["model_cnots"]}
        fields["closed_form_cnots"] = closed_form(chart.nqubits, is_complex=chart.is_complex)
        column = "shortest_routed_two_qubit" if SYNTHESES[self.target.synthesis].shorten else "routed_two_qubit"
        if counts := [row[column] for row in rows if row[column] is not None]:
            fields["chip"] = self.target.chip.name if self.target.chip else "a line as long as the setting"
            fields["max_two_qubit_gates"] = max(counts)
        files = state_files(self.start_angles()) | {layout.RESOURCES: to_csv(rows)}
        return Outcome(fields | {"settings": rows}, files)
