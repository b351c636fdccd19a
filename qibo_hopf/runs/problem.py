"""From a card to the objects that it describes."""

import functools

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from ..chart import HopfChart
from ..chart.amplitudes import count_qubits, normalized
from ..files.amplitudes import read_amplitudes
from ..files.disk import naming
from ..files.text import number
from ..minimization.start import Start
from ..objectives import QFI, ChainRule, Energy, RamseyCFI, StressTask
from ..objectives.metrology import DEFAULT_ETA, DEFAULT_PHI
from ..operators import Observable, PauliSum, spin_model
from ..operators.convert import read_observable
from . import schema
from .point import Point

_NEEDS_NQUBITS = "the number of qubits is not known: set ansatz.nqubits"
# A sweep meets the same few operators at point after point.
_read_observable = functools.lru_cache(maxsize=2)(read_observable)
_stress_task = functools.lru_cache(maxsize=2)(StressTask)


class Problem:
    """`card` is the point's, with the defaults that these objects decide filled in."""

    def __init__(self, point: Point) -> None:
        self._point, self.card = point, point.card
        self.notes: list[str] = []
        ansatz, initial = self.card.ansatz, self._initial()
        implied = None if initial is None else len(initial) if isinstance(initial, str) else count_qubits(initial)
        kind = ansatz.kind or ("complex" if isinstance(initial, np.ndarray) and initial.dtype.kind == "c" else None)
        if ansatz.nqubits:
            with point.at("ansatz.nqubits"):
                HopfChart(ansatz.nqubits)  # its memory is checked before any operator is built
        self.objective = self._objective(ansatz.nqubits or implied, kind or "real") if self.card.objective else None
        with point.at("ansatz.nqubits" if ansatz.nqubits or not self.objective else "objective"):
            nqubits = self.objective.nqubits if self.objective else ansatz.nqubits or implied
            if nqubits is None:
                raise InputError(_NEEDS_NQUBITS)
            needs_complex = self.objective is not None and not self.objective.is_real
            self.chart = HopfChart(nqubits, kind or ("complex" if needs_complex else "real"))
        # A sweep over `seed` repeats a gradient at one state, so that its bias can be seen.
        seed = ansatz.seed if ansatz.seed is not None else 0 if self.card.task == "gradient" else self.card.seed
        with point.at("ansatz.initial", "ansatz"):
            self.start = Start(self.chart, initial, ansatz.hamming_weight, seed)
        self.card = self.card.filled("ansatz", nqubits=nqubits, kind=self.chart.kind)
        with point.at("target", "target"):
            self.target = self.card.target.build(self.card.task, point.revision)
        self.card = self.card.filled("target", synthesis=self.target.synthesis)

    def _initial(self) -> str | Array | None:
        initial, normalize = self.card.ansatz.initial, self.card.ansatz.normalize
        if isinstance(initial, str):
            return None if initial == "random" else initial
        with self._point.at("ansatz.initial"):
            if isinstance(initial, list):
                return normalized([number(each) for each in initial], any_norm=normalize)
            content = self._point.inputs.read(initial["file"])
            with naming(self._point.inputs.paths[initial["file"]]):
                state = normalized(read_amplitudes(content), any_norm=normalize)
        kind = "complex" if state.dtype.kind == "c" else "real"
        self.notes.append(f"{initial['file']}: {state.size:,} {kind} amplitudes, with qubit 0 the highest bit")
        return state

    def _operator(self, spec: schema.Operator, nqubits: int | None) -> Observable:
        stated, order = self.card.ansatz.nqubits, spec.order or "qibo"
        if spec.file is not None:
            content = self._point.inputs.read(spec.file)
            with naming(self._point.inputs.paths[spec.file]):
                operator = _read_observable(content, stated, order)
        elif spec.terms is not None:
            operator = PauliSum.parse(spec.terms, stated, order)
        elif nqubits is None:
            raise InputError(_NEEDS_NQUBITS)
        else:
            operator = spin_model(nqubits=nqubits, **spec.given())
        self.notes += [f"{spec.file or 'terms'}: {note}" for note in operator.notes]
        return operator

    def _objective(self, nqubits: int | None, kind: str) -> ChainRule:
        spec = self.card.objective
        assert spec is not None
        if spec.hamiltonian:
            with self._point.at("objective.hamiltonian"):
                return Energy(self._operator(spec.hamiltonian, nqubits))
        if spec.generator:
            with self._point.at("objective.generator"):
                generator = self._operator(spec.generator, nqubits)
        with self._point.at("objective", "objective"):
            if not spec.generator:
                if nqubits is None:
                    raise InputError(_NEEDS_NQUBITS)
                if spec.task:
                    self.card = self.card.filled("objective", seed=0)
                    return _stress_task(spec.task, nqubits, kind, spec.seed or 0)
                generator = PauliSum.parse(" + ".join(f"0.5 Z{qubit}" for qubit in range(nqubits)))
            eta, phi = spec.eta or DEFAULT_ETA, DEFAULT_PHI if spec.phi is None else spec.phi
            if spec.type == "qfi":
                self.card = self.card.filled("objective", eta=eta)
                return QFI(generator, eta)
            self.card = self.card.filled("objective", eta=eta, phi=phi, readout="X")
            return RamseyCFI(generator, phi, readout=spec.readout, delta=spec.delta, eta=eta)

    @property
    def optimum(self) -> float | None:
        stated = self.card.objective.optimum if self.card.objective else None
        return self.objective.optimum if stated is None and self.objective else stated
