"""What a state file holds, for the tests of its reader."""

from qibo_hopf.base.foreign import mirrored
from qibo_hopf.base.sparse_state import SparseState
from qibo_hopf.files.amplitudes import read_state


def read_amplitudes(data):
    """In Qibo's bit order, as far as the file itself says which it has."""
    stored = read_state(data)
    if stored.labels:
        return SparseState.from_map(dict(zip(stored.labels, stored.numbers))).dense()
    return mirrored(stored.numbers) if stored.order == "qiskit" else stored.numbers
