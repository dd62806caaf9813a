"""Ctrl-C and SIGTERM as exceptions, so that unfinished output is removed.

Such an exception is lost if it is raised inside a finaliser, or inside one of NumPy's attribute lookups. So it is also
remembered, and the long loops raise it again.
"""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import NoReturn

_received: list[type[KeyboardInterrupt]] = []


class Terminated(KeyboardInterrupt):
    """SIGTERM."""


@contextlib.contextmanager
def as_exceptions() -> Iterator[None]:
    """For the command alone: a library must leave a program's signals as they are."""
    signal.signal(signal.SIGTERM, _interrupt)
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:  # A shell has its background jobs ignore it.
        signal.signal(signal.SIGINT, _interrupt)
    _received.clear()
    try:
        yield
    finally:
        _received.clear()


def raise_if_lost() -> None:
    """Call it where the main thread would no longer be after an interrupt."""
    if _received and threading.current_thread() is threading.main_thread():
        raise _received[0]


def _interrupt(number: int, _: object) -> NoReturn:
    _received.append(Terminated if number == signal.SIGTERM else KeyboardInterrupt)
    raise _received[-1]
