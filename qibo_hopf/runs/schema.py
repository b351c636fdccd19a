"""The runcard's keys. A `None` default depends on other keys, and is filled in by the task."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainValidator, model_validator

from ..base.errors import InputError, choice, integer, real, shown
from ..base.limits import MAX_QUBITS, MAX_STEPS
from ..chart import KINDS
from ..circuits import SYNTHESES
from ..files.text import REAL, number, plain
from ..gradients import ESTIMATORS
from ..gradients.allocation import ALLOCATIONS
from ..minimization import METHODS
from ..objectives import STRESS_TASKS
from ..operators.formats.terms import ORDERS
from ..operators.models import MODELS
from ..optimizers.descent import TOLERANCE
from ..targets.simulator import SIMULATORS
from ..targets.target import MITIGATIONS

TASKS = ("optimize", "gradient", "prepare", "resources")
OBJECTIVE_KEYS = {
    "energy": ("hamiltonian",),
    "qfi": ("generator", "eta"),
    "ramsey": ("generator", "eta", "phi", "delta", "readout"),
    "stress": ("task", "seed"),
}


def _word(value: Any) -> Any:
    return plain(value).strip(" \"'") if isinstance(value, str) else value


def _numeral(value: Any) -> Decimal:
    spelled = re.sub("(?<=[0-9])_(?=[0-9])", "", _word(value)) if isinstance(value, str) else ""
    if not re.fullmatch(f"[+-]?{REAL}", spelled) or re.search("[eEdD][+-]?[0-9]{4}", spelled):
        hint = ": write decimals with a point, and thousands as 10000 or 1e4" if "," in spelled else ""
        raise InputError(f"{shown(value)} is not a number{hint}")
    return Decimal(spelled.lower().replace("d", "e"))


def _whole(minimum: int, maximum: int = 10**15) -> BeforeValidator:
    def parse(value: Any) -> int:
        exact = _numeral(value)
        is_whole = exact == exact.to_integral_value() and exact.adjusted() < 100
        return integer("it", int(exact) if is_whole else float(exact), minimum, maximum)

    return BeforeValidator(parse)


def _one_of(name: str, options: Iterable[str]) -> BeforeValidator:
    return BeforeValidator(lambda value: choice(name, _word(value), options))


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [] if str(value).lower() == "none" else [value]


def _name(value: Any) -> int | str:
    if not isinstance(value, str):
        raise InputError(f"{shown(value)} is not the number or the name of a qubit")
    return int(value) if re.fullmatch("[0-9]{1,9}", value) else value


def _per_axis(value: Any) -> float | list[float]:
    return [float(_numeral(each)) for each in value] if isinstance(value, list) else float(_numeral(value))


def _initial(value: Any) -> str | dict[str, str] | list[str]:
    if isinstance(value, str) and re.fullmatch("random|[01]+", word := _word(value).lower()):
        return word
    if isinstance(value, dict) and list(value) == ["file"] and isinstance(value["file"], str):
        return value
    if isinstance(value, list) and all(isinstance(each, str) and number(plain(each)) is not None for each in value):
        return [plain(each) for each in value]
    raise InputError(f"{shown(value)} is none of: random, a bit string, a list of amplitudes, {{file: state.npy}}")


Real = Annotated[float, BeforeValidator(lambda value: real("it", float(_numeral(value))))]
Positive = Annotated[float, BeforeValidator(lambda value: real("it", float(_numeral(value)), positive=True))]
Seed = Annotated[int, _whole(0, 2**128)]
Shots = Annotated[int, _whole(1)]
Qubit = Annotated[Any, PlainValidator(_name)]
PerAxis = Annotated[Any, PlainValidator(_per_axis)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _drop_empty(cls, data: Any) -> Any:
        """A known key without a value takes its default."""
        if not isinstance(data, dict):
            raise InputError(f"{shown(data)} should be a section with the keys {', '.join(cls.model_fields)}")
        return {key: value for key, value in data.items() if value is not None or key not in cls.model_fields}

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in self if value is not None}


class Operator(Section):
    file: str | None = None
    terms: str | None = None
    model: Annotated[str, _one_of("model", MODELS)] | None = None
    order: Annotated[str, _one_of("order", ORDERS)] | None = None
    closed_boundary: bool | None = None
    h: Real | None = None
    delta: Real | None = None
    coupling_constants: PerAxis = None
    external_field_strengths: PerAxis = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(source is not None for source in (self.file, self.terms, self.model)) != 1:
            raise InputError("give exactly one of file, terms and model")
        allowed = {"model", "closed_boundary", *MODELS[self.model]} if self.model else {"file", "terms", "order"}
        if stray := sorted(self.given().keys() - allowed):
            raise InputError(f"{stray[0]} does not apply here: the keys are {', '.join(sorted(allowed))}")
        return self


class Ansatz(Section):
    nqubits: Annotated[int, _whole(1, MAX_QUBITS)] | None = None
    kind: Annotated[str, _one_of("kind", KINDS)] | None = None
    initial: Annotated[Any, PlainValidator(_initial)] = "random"
    normalize: bool = False
    seed: Seed | None = None
    hamming_weight: Annotated[int, _whole(0, MAX_QUBITS)] | None = None


class Objective(Section):
    type: Annotated[str, _one_of("type", OBJECTIVE_KEYS)] = "energy"
    hamiltonian: Operator | None = None
    generator: Operator | None = None
    eta: Positive | None = None
    phi: Real | None = None
    delta: Positive | None = None
    readout: str | None = None
    task: Annotated[str, _one_of("stress task", STRESS_TASKS)] | None = None
    seed: Seed | None = None
    optimum: Real | None = None

    @model_validator(mode="after")
    def _keys_of_its_type(self) -> Self:
        keys = OBJECTIVE_KEYS[self.type]
        if stray := sorted(self.given().keys() - {"type", "optimum", *keys}):
            owners = " or ".join(kind for kind, its in OBJECTIVE_KEYS.items() if stray[0] in its)
            raise InputError(f"{stray[0]} belongs to type: {owners}, but the type is {self.type}")
        if self.type in ("energy", "stress") and keys[0] not in self.given():
            raise InputError(f"the type {self.type} needs the key {keys[0]}")
        return self


class Gradient(Section):
    estimator: Annotated[str, _one_of("estimator", ESTIMATORS)] | None = None
    nshots: Shots | None = None
    allocation: Annotated[str, _one_of("allocation", ALLOCATIONS)] = "variance"


class Optimizer(Section):
    method: Annotated[str, _one_of("method", METHODS)] | None = None
    max_steps: Annotated[int, _whole(0, MAX_STEPS)] = 200
    total_shots: Shots | None = None
    tolerance: Positive = TOLERANCE


class Noise(Section):
    one_qubit: Real = 0.0
    two_qubit: Real = 0.0
    readout: Real = 0.0


class Target(Section):
    backend: Annotated[str, _one_of("backend", (*SIMULATORS, "qibolab"))] = "qibojit"
    platform: str | None = None
    connectivity: list[list[Qubit]] | None = None
    qubits: list[Qubit] | None = None
    synthesis: Annotated[str, _one_of("synthesis", SYNTHESES)] | None = None
    noise: Noise | None = None
    mitigation: Annotated[list[Annotated[str, _one_of("mitigation", MITIGATIONS)]], BeforeValidator(_listed)] = []

    @model_validator(mode="after")
    def _hardware_is_real(self) -> Self:
        if self.backend == "qibolab" and self.platform is None:
            raise InputError("the backend qibolab needs a platform, such as platform: dummy")
        if self.backend == "qibolab" and (stray := sorted(self.given().keys() & {"noise", "connectivity"})):
            raise InputError(f"a platform has its own {stray[0]}: remove it, or rehearse with backend: qibojit")
        return self


class Card(Section):
    """One run: a runcard without its sweep."""

    task: Annotated[str, _one_of("task", TASKS)] = "optimize"
    seed: Seed = 0
    ansatz: Ansatz = Ansatz()
    objective: Objective | None = None
    gradient: Gradient = Gradient()
    optimizer: Optimizer = Optimizer()
    target: Target = Target()

    def filled(self, section: str, **defaults: Any) -> "Card":
        """With `defaults` in the keys of a section that are still `None`."""
        current = getattr(self, section)
        missing = {key: value for key, value in defaults.items() if getattr(current, key) is None}
        return self.model_copy(update={section: current.model_copy(update=missing)})


SECTIONS: dict[str, type[Section]] = {
    "": Card,
    "ansatz": Ansatz,
    "objective": Objective,
    "objective.hamiltonian": Operator,
    "objective.generator": Operator,
    "gradient": Gradient,
    "optimizer": Optimizer,
    "target": Target,
    "target.noise": Noise,
}
KEYS = [f"{section}.{key}".lstrip(".") for section, model in SECTIONS.items() for key in model.model_fields]
KEYS.append("ansatz.initial.file")
