"""The tasks that take no shots: `prepare` and `resources`."""

from pathlib import Path
from typing import Any

import numpy as np

from ..base.gates import Gates
from ..base.limits import require_memory
from ..circuits import SYNTHESES, gradient_settings
from ..circuits.chip import Chip
from ..circuits.counts import closed_form, depth, model_count, two_qubit_count
from ..circuits.lowering import lower
from ..circuits.natives import Compiled
from ..circuits.synthesis import BYTES_PER_NODE
from ..targets import Simulator
from . import layout
from .progress import progress
from .records import Outcome, to_csv
from .task import Forecast, Task, state_files

_LARGEST_SIMULATED = 14
_LARGEST_ROUTED_UNASKED = 6


def _routed(gates: Gates, width: int, chip: Chip) -> tuple[int, int]:
    """The two-qubit gates and the depth, in pulses, on a chip."""
    compiled = Compiled(gates, width, chip)
    pulses = [gate for gate in compiled.body + compiled.ending() if gate.name != "RZ"]
    return two_qubit_count(pulses), depth(pulses)


class _CircuitTask(Task):
    def _plan(self) -> None:
        self._memory = self._bytes()
        with self.point.at("ansatz.nqubits"):
            require_memory(self._memory, f"a circuit on {self.chart.nqubits} qubits")

    def _bytes(self) -> float:
        return BYTES_PER_NODE * self.chart.dimension

    def forecast(self) -> Forecast:
        return Forecast(self.chart.nqubits, 0, 0, 0, self._memory, {"synthesis": self.target.synthesis})


class Prepare(_CircuitTask):
    def _bytes(self) -> float:
        return BYTES_PER_NODE * SYNTHESES[self.target.synthesis].growth ** self.chart.nqubits

    def _plan(self) -> None:
        super()._plan()
        if self.target.chip and not self.target.fits(self.chart.nqubits):
            raise self.point.source.error(("target",), self.target.too_wide("the state", self.chart.nqubits))

    def _execute(self, folder: Path | None, show_progress: bool) -> Outcome:
        from ..base.qibo_gates import to_qibo

        nqubits, state = self.chart.nqubits, self.problem.start.state()
        theta = self.chart.angles(state)
        gates = tuple(gradient_settings(self.chart, theta, self.target.synthesis)[0].gates())
        lowered = tuple(lower(gates))
        fields: dict[str, Any] = {"synthesis": self.target.synthesis, "two_qubit_gates": two_qubit_count(lowered)}
        fields |= {"depth": depth(lowered), "model_cnots": closed_form(nqubits, is_complex=self.chart.is_complex)}
        if nqubits <= _LARGEST_SIMULATED:
            simulator = Simulator("numpy" if self.card.target.backend == "numpy" else "qibojit")
            fields["state_error"] = np.abs(simulator.evolve(gates, nqubits) - state).max()
        if self.target.chip:
            fields["chip"] = self.target.chip.name
            fields["max_two_qubit_gates"], fields["routed_depth"] = _routed(gates, nqubits, self.target.chip)
        return Outcome(fields, state_files(theta) | {layout.QASM: to_qibo(lowered, nqubits).to_qasm() + "\n"})


class Resources(_CircuitTask):
    def _chip(self, width: int) -> Chip | None:
        if self.target.chip:
            return self.target.chip if self.target.fits(width) else None
        if self.chart.nqubits > _LARGEST_ROUTED_UNASKED:
            return None
        return Chip.from_edges([(place, place + 1) for place in range(max(width - 1, 1))])

    def _execute(self, folder: Path | None, show_progress: bool) -> Outcome:
        theta = self.chart.angles(self.problem.start.state())
        pairs = list(zip(*(gradient_settings(self.chart, theta, name) for name in ("schedule", "compact"))))
        rows = []
        with progress(len(pairs), "setting", visible=show_progress) as report:
            for paper, setting in pairs:
                scheduled, gates, chip = (tuple(paper.gates()), tuple(setting.gates()), self._chip(setting.nqubits))
                routed = _routed(gates, setting.nqubits, chip) if chip else (None, None)
                row = {"setting": setting.kind, "layer": setting.layer, "qubits": setting.nqubits}
                row |= {"model_cnots": model_count(scheduled), "compact_two_qubit": two_qubit_count(gates)}
                rows.append(
                    row | {"compact_depth": depth(gates), "routed_two_qubit": routed[0], "routed_depth": routed[1]}
                )
                report(len(rows), "")
        fields: dict[str, Any] = {"nsettings": len(rows), "model_cnots": rows[0]["model_cnots"]}
        fields["closed_form_cnots"] = closed_form(self.chart.nqubits, is_complex=self.chart.is_complex)
        if counts := [row["routed_two_qubit"] for row in rows if row["routed_two_qubit"] is not None]:
            fields["chip"] = self.target.chip.name if self.target.chip else "a line as long as the setting"
            fields["max_two_qubit_gates"] = max(counts)
        return Outcome(fields | {"settings": rows}, state_files(theta) | {layout.RESOURCES: to_csv(rows)})
