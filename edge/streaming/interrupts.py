"""Ctrl-C, SIGTERM and SIGHUP as exceptions, so that unfinished output is removed.

Such an exception is lost if it is raised inside a finaliser, or inside one of NumPy's attribute lookups. So it is also
remembered, and the long loops raise it again.
"""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import NoReturn

_received: list[int] = []


class Terminated(KeyboardInterrupt):
    """One of `ending_signals`."""

    def __init__(self, number: int) -> None:
        self.number = number


def ending_signals() -> list[int]:
    """A shell has its background jobs ignore SIGINT, and nohup does so for SIGHUP."""
    wanted = (number for number in (signal.SIGINT, signal.SIGHUP) if signal.getsignal(number) is not signal.SIG_IGN)
    return [signal.SIGTERM, *wanted]


@contextlib.contextmanager
def as_exceptions() -> Iterator[None]:
    """For the command alone: a library must leave a program's signals as they are."""
    for number in ending_signals():
        signal.signal(number, _interrupt)
    _received.clear()
    try:
        yield
    finally:
        _received.clear()


def raise_if_lost() -> None:
    """Call it where the main thread would no longer be after an interrupt."""
    if _received and threading.current_thread() is threading.main_thread():
        raise Terminated(_received[0])


def _interrupt(number: int, _: object) -> NoReturn:
    _received.append(number)
    raise Terminated(number)
