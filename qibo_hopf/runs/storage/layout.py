"""The names in an output folder."""

from pathlib import Path

FORMAT = 2
MANIFEST = "manifest.json"
LOCK = ".lock"
RUNCARD = "runcard.yml"
RESULT = "result.json"
THETA = "theta.npy"
STATE = "final_state.npy"
STATES = "states.npy"
SECTOR = "sector.npy"
HISTORY = "history.csv"
CHECKPOINT = "checkpoint.npz"
QASM = "circuit.qasm"
RESOURCES = "resources.csv"
SUMMARY = "summary.csv"
REPORT = "report.html"
COUNTS, FIGURES, POINTS = "counts", "figures", "points"

# The runcard goes first, so that a folder half cleared is never taken for a run to resume.
FILES = (RUNCARD, RESULT, THETA, STATE, STATES, SECTOR, HISTORY, CHECKPOINT, QASM, RESOURCES, SUMMARY, REPORT)
RESERVED = frozenset({MANIFEST, *FILES, COUNTS, FIGURES, POINTS})
FIGURE_NAMES = (
    *("convergence", "tree", "amplitudes", "layers", "estimate", "resources"),
    *("values", "gaps", "mean_convergence", "error", "bias", "levels", "gap_by_shots"),
)


def checkpoint_name(level: int) -> str:
    """Each of several `states` has its own."""
    return f"checkpoint-{level:04d}.npz" if level else CHECKPOINT


def checkpoints(folder: Path) -> list[Path]:
    return [folder / CHECKPOINT, *folder.glob("checkpoint-[0-9][0-9][0-9][0-9].npz")]


def point_name(index: int) -> str:
    return f"{POINTS}/{index:05d}"
