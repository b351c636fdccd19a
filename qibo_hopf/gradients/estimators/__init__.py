"""The estimators by name."""

from .differences import IndexFree, ParameterShift
from .indexed import SignedBranch, Symmetric
from .interface import Estimator
from .reverse import Reverse

SAMPLED: dict[str, type[Estimator]] = {
    "signed-branch": SignedBranch,
    "symmetric": Symmetric,
    "index-free": IndexFree,
    "reverse": Reverse,
    "parameter-shift": ParameterShift,
}
ESTIMATORS = ("exact", *SAMPLED)
