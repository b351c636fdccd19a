"""The estimators by name."""

from .differences import IndexFree, ParameterShift
from .estimator import Estimator
from .indexed import SignedBranch, Symmetric
from .reverse import Reverse

SAMPLED: dict[str, type[Estimator]] = {
    "signed-branch": SignedBranch,
    "symmetric": Symmetric,
    "index-free": IndexFree,
    "reverse": Reverse,
    "parameter-shift": ParameterShift,
}
ESTIMATORS = ("exact", *SAMPLED)
