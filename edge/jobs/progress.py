"""A progress bar, for work that lasts and only on a terminal."""

import contextlib
import logging
import sys
from collections.abc import Callable, Iterator

_DELAY_SECONDS = 0.5


@contextlib.contextmanager
def progress(total: int | None, unit: str) -> Iterator[Callable[[], object]]:
    """Gives the function to call after each unit of work."""
    if total == 1 or not sys.stderr.isatty():
        yield lambda: None
        return
    from tqdm import tqdm

    with tqdm(total=total, unit=f" {unit}", delay=_DELAY_SECONDS, leave=False, dynamic_ncols=True) as bar:

        def make_room(_: logging.LogRecord) -> bool:
            bar.clear()
            return True

        handlers = logging.getLogger().handlers
        for handler in handlers:
            handler.addFilter(make_room)
        try:
            yield bar.update
        finally:
            for handler in handlers:
                handler.removeFilter(make_room)
