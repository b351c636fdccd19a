"""Results as text, as figures and as a page, all from an output folder alone."""

import os
from pathlib import Path
from typing import Any

__all__ = ["figures", "write_report"]


def figures(folder: str | os.PathLike[str]) -> dict[str, Any]:
    """The report's matplotlib figures by name, for an output folder or one point of a sweep."""
    from .page import contents

    return {panel.name: panel.figure for panel in contents(Path(folder)).panels}


def write_report(folder: Path) -> Path:
    from .page import write

    return write(folder)
