"""Work that may stall or fail for a while, as with a disk or a server, without harming the rest."""

import logging
import time
from abc import ABC, abstractmethod
from concurrent.futures import Future
from typing import Generic, TypeVar

from edge.streaming.channel import Channel
from edge.streaming.threads import spawn

log = logging.getLogger(__name__)

Item = TypeVar("Item")

_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 1.0, 15.0


class Background(ABC, Generic[Item]):
    """Works on a thread of its own. After a failure it reports the cause, takes nothing for a while, and retries."""

    def __init__(self, name: str, backlog: int) -> None:
        super().__init__()
        self.name = name
        self.active = False
        self.error: str | None = None
        self.encoder: str | None = None
        self._queue: Channel[Item] = Channel(backlog, lossy=True)
        self._pause = _FIRST_PAUSE_SECONDS
        self._resume_at = 0.0
        self._working: Future[None] | None = None

    @property
    def dropped(self) -> int:
        return self._queue.dropped

    def close(self) -> None:
        self._queue.close()
        if self._working:
            self._working.result()

    def _put(self, item: Item) -> None:
        """The thread starts with the first item."""
        self._working = self._working or spawn(self._work, self.name)
        self._queue.put(item)

    @abstractmethod
    def _consume(self, item: Item) -> None:
        """Deal with one item, and call `_delivered` whenever something has really arrived."""

    def _next(self) -> Item | None:
        """None is the end."""
        return self._queue.get()

    def _release(self, *, failed: bool) -> None:
        """Finish the output or, if it has failed, let go of it."""

    @property
    def _paused(self) -> bool:
        return time.monotonic() < self._resume_at

    def _delivered(self) -> None:
        if self.error:
            log.info("%s resumed", self.name)
        self.active, self.error, self._pause = True, None, _FIRST_PAUSE_SECONDS

    def _work(self) -> None:
        has_ended = False
        while not has_ended:
            try:
                item = self._next()
                if item is None:
                    has_ended = True
                    self._release(failed=False)
                elif not self._paused:
                    self._consume(item)
            except Exception as failure:  # Whatever the cause, the other outputs must go on.
                self._release(failed=True)
                self._failed(getattr(failure, "strerror", None) or str(failure))
            item = None

    def _failed(self, reason: str) -> None:
        if reason != self.error:
            log.warning("%s paused: %s", self.name, reason)
        self.active, self.error = False, reason
        self._resume_at = time.monotonic() + self._pause
        self._pause = min(2 * self._pause, _LONGEST_PAUSE_SECONDS)
