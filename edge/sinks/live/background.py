"""Outputs that may stall or fail for a while, such as a disk or a server, without harming the others."""

import logging
import threading
import time
from abc import abstractmethod

from edge.frames.frame import Frame
from edge.streaming.channel import Channel
from edge.streaming.ends import Sink

log = logging.getLogger(__name__)

_BACKLOG_FRAMES = 8
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 1.0, 15.0


class BackgroundSink(Sink):
    """Works on a thread of its own. After a failure it reports the cause, takes no frames for a while, and retries."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.active = False
        self.error: str | None = None
        self.encoder: str | None = None
        self._queue: Channel[Frame] = Channel(_BACKLOG_FRAMES, lossy=True)
        self._pause = _FIRST_PAUSE_SECONDS
        self._resume_at = 0.0
        self._thread = threading.Thread(target=self._work, name=f"edge_{name}", daemon=True)
        self._thread.start()

    @abstractmethod
    def _consume(self, frame: Frame) -> None:
        """Deal with one frame, and call `_delivered` whenever something has really arrived."""

    def _release(self, *, failed: bool) -> None:
        """Finish the output or, if it has failed, let go of it."""

    @property
    def dropped(self) -> int:
        return self._queue.dropped

    @property
    def wants_frames(self) -> bool:
        return not self._paused

    def write(self, frame: Frame) -> None:
        self._queue.put(frame)

    def close(self) -> None:
        self._queue.close()
        self._thread.join()

    @property
    def _paused(self) -> bool:
        return time.monotonic() < self._resume_at

    def _delivered(self) -> None:
        if self.error:
            log.info("%s resumed", self.name)
        self.active, self.error, self._pause = True, None, _FIRST_PAUSE_SECONDS

    def _work(self) -> None:
        while True:
            frame = self._queue.get()
            try:
                if frame is None:
                    self._release(failed=False)
                elif not self._paused:
                    self._consume(frame)
            except Exception as failure:  # Whatever the cause, the other outputs must go on.
                self._release(failed=True)
                self._failed(getattr(failure, "strerror", None) or str(failure))
            if frame is None:
                return

    def _failed(self, reason: str) -> None:
        if reason != self.error:
            log.warning("%s paused: %s", self.name, reason)
        self.active, self.error = False, reason
        self._resume_at = time.monotonic() + self._pause
        self._pause = min(2 * self._pause, _LONGEST_PAUSE_SECONDS)
