"""A progress bar on a terminal, and nothing in a pipe."""

import contextlib
import sys
from collections.abc import Callable, Iterator

Report = Callable[[int, str], None]


@contextlib.contextmanager
def progress(total: int, unit: str, *, visible: bool = True, done: int = 0) -> Iterator[Report]:
    """Yields a function of the work done so far and a text to show, such as the current value."""
    if not (visible and sys.stderr.isatty()):
        yield lambda count, text: None
        return
    from tqdm import tqdm

    with tqdm(total=total, initial=done, unit=unit, leave=False, dynamic_ncols=True, miniters=0) as bar:

        def report(count: int, text: str) -> None:
            bar.set_postfix_str(text, refresh=False)
            bar.update(count - bar.n)

        yield report
