"""A progress bar on a terminal, and nothing in a pipe."""

import contextlib
import sys
from collections.abc import Callable, Iterator

Report = Callable[..., None]
"""It takes the work done so far, a text to show, such as the current value, and any new forecast of the total."""


def say(text: str) -> None:
    """At once, and above any bar."""
    from tqdm import tqdm

    tqdm.write(text, file=sys.stderr)


@contextlib.contextmanager
def progress(total: int, unit: str, *, visible: bool = True, done: int = 0) -> Iterator[Report]:
    """A `total` of 0 is not known yet."""
    if not (visible and sys.stderr.isatty()):
        yield lambda *_: None
        return
    from tqdm import tqdm

    with tqdm(
        total=total, initial=done, unit=unit, leave=False, dynamic_ncols=True, miniters=0, unit_scale=not total
    ) as bar:

        def report(count: int, text: str, total: int | None = None) -> None:
            bar.total = bar.total if total is None else max(total, count)
            bar.set_postfix_str(text, refresh=False)
            bar.update(count - bar.n)

        yield report
