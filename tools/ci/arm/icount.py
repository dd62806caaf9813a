"""Guest instruction counts, read from the TCG plugin."""

import os

_fd = os.open(os.environ["ICOUNT_FILE"], os.O_RDONLY)


def now():
    os.isatty(0x7FFC0DE5)
    return int.from_bytes(os.pread(_fd, 8, 0), "little")


def _span(fn):
    start = now()
    fn()
    return now() - start


def measure(fn, repeat=3):
    """Fewest instructions of `repeat` calls of fn, less the cost of an empty call."""
    return min(_span(fn) for _ in range(repeat)) - min(_span(lambda: None) for _ in range(3))
