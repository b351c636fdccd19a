"""Stated limits on input, each checked before the work or the allocation that it guards."""

from pathlib import Path

from .errors import InputError

MAX_QUBITS = 62
"""A basis state is a signed 64-bit integer."""
MAX_TEXT_BYTES = 256 * 2**20
MAX_RUNCARD_BYTES = 4 * 2**20
MAX_NESTING = 32
MAX_RUNCARD_NODES = 500_000
MAX_SWEEP_POINTS = 100_000
MAX_STATES = 1000
MAX_STEPS = 10**7
MAX_EXPANDED_TERMS = 1_000_000
"""Pauli terms that a product of sums, or a matrix, may expand into."""

ALWAYS_THERE = 2**27
"""Bytes that are taken without asking how many are free."""


def available_memory() -> int:
    """Bytes that this process can still take, within its container's limit if it has one."""
    import psutil

    available = int(psutil.virtual_memory().available)
    try:
        limit = int(Path("/sys/fs/cgroup/memory.max").read_text())
    except (OSError, ValueError):
        return available
    return min(available, limit - int(psutil.Process().memory_info().rss))


def total_memory() -> int:
    import psutil

    return int(psutil.virtual_memory().total)


def format_bytes(nbytes: float) -> str:
    for unit in ("B", "KiB", "MiB", "GiB", "TiB"):
        if nbytes < 1000:
            return f"{nbytes:.3g} {unit}"
        nbytes /= 1024
    return f"{nbytes:.3g} PiB"


def require_memory(nbytes: float, what: str, mend: str = "use fewer qubits") -> None:
    if nbytes > ALWAYS_THERE and nbytes > (available := available_memory()):
        raise InputError(
            f"{what} needs about {format_bytes(nbytes)} of memory and {format_bytes(available)} is free: {mend}"
        )
