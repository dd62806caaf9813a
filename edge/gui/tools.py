"""What the parts of a window that each do one task have in common."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

from edge.core.types import Color
from edge.errors import EdgeError
from edge.gui.actions import Table
from edge.gui.cards import ACCENT

log = logging.getLogger(__name__)

_MESSAGE_SECONDS = 2.5
_LETTERS_A_SECOND = 20


class Sign(NamedTuple):
    """Stays in a corner for as long as something is going on, with or without the overlay."""

    text: str
    color: Color = ACCENT


class Tool:
    """Used on the window's thread, which it must not hold up."""

    def actions(self) -> Table:
        return {}

    def poll(self) -> None:
        """Called several times a second."""

    @property
    def sign(self) -> Sign | None:
        return None

    def cancel(self) -> bool:
        """For Esc. Returns whether there was something to cancel."""
        return False

    def close(self) -> None:
        """Finishes what would otherwise be lost."""


class Messages:
    """The one line that a window has for saying what has happened. Safe from any thread."""

    def __init__(self) -> None:
        self._latest = "", 0.0

    def say(self, message: str | None) -> None:
        if message:
            self._latest = message, time.monotonic() + max(_MESSAGE_SECONDS, len(message) / _LETTERS_A_SECOND)

    @property
    def showing(self) -> str | None:
        message, until = self._latest
        return message if time.monotonic() < until else None


class Errands:
    """Does what would hold up the window, in order, on one thread, and says what came of each."""

    def __init__(self, say: Callable[[str | None], None]) -> None:
        self._say, self._thread = say, ThreadPoolExecutor(1)
        self._last: Future[None] | None = None

    @property
    def is_busy(self) -> bool:
        return bool(self._last and not self._last.done())

    def start(self, work: Callable[[], str | None]) -> None:
        self._last = self._thread.submit(self._run, work)

    def close(self) -> None:
        """Waits for them all."""
        self._thread.shutdown()

    def _run(self, work: Callable[[], str | None]) -> None:
        try:
            self._say(work())
        except (EdgeError, ValueError) as refusal:
            self._say(str(refusal))
        except Exception as error:  # An executor would hide it.
            log.exception("a control failed")
            self._say(f"failed: {error!r}")
