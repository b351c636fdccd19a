"""The `tree` backend: the circuits' distributions straight from the tree, with no gate of a setting applied.

The labels' distribution is known, so they may be drawn first, and only those that came up get a state vector.
"""

import functools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ...base.arrays import Array
from ...base.gates import Gates, on_qubits
from ...kernels.gate_product import GateProduct
from ..target import Counts, Job, Program, Runner
from .sampling import draw, probabilities

_AMPLITUDES_AT_ONCE = 2**18


@functools.lru_cache(maxsize=1024)
def _tail(gates: Gates, nindex: int, nqubits: int) -> GateProduct:
    return GateProduct(on_qubits(gates, range(-nindex, nqubits - nindex)), nqubits - nindex)


def conditional_probabilities(job: Job, labels: Array) -> Array:
    """For each label, the distribution of the other qubits."""
    amplitudes = job.setting.amplitudes(labels)
    if job.tail:
        amplitudes = _tail(job.tail, len(job.setting.index_qubits), job.setting.nqubits)(amplitudes, copy=None)
    return probabilities(amplitudes)


def sample(job: Job, rng: np.random.Generator) -> Counts:
    nlabels = 1 << len(job.setting.index_qubits)
    width = job.setting.nqubits - len(job.setting.index_qubits)
    step = max(1, _AMPLITUDES_AT_ONCE >> width)
    chances = job.setting.label_probabilities
    if chances is None and nlabels <= min(step, job.nshots):  # most labels will come up, and all fit at once
        return draw(conditional_probabilities(job, np.arange(nlabels)).ravel(), job.nshots, rng)
    drawn = draw(np.ones(nlabels) if chances is None else chances, job.nshots, rng)
    outcomes, weights = [], []
    for start in range(0, drawn.outcomes.size, step):
        labels, nshots = drawn.outcomes[start : start + step], drawn.weights[start : start + step]
        counts = draw(conditional_probabilities(job, labels), nshots, rng)
        rows, within = np.divmod(counts.outcomes, 1 << width)
        outcomes.append(labels[rows] << width | within)
        weights.append(counts.weights)
    return Counts(np.concatenate(outcomes), np.concatenate(weights))


class Tree(Runner):
    def sample(self, jobs: Sequence[Job], programs: Iterable[Program], rng: np.random.Generator) -> Iterator[Counts]:
        return (sample(job, rng) for job in jobs)

    def memory(self, width: int, ndata: int) -> float:
        return 400.0 * 2**ndata
