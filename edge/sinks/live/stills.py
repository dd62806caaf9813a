"""Time-lapse stills of a live source."""

import time
from collections.abc import Callable

from edge.frames.clock import capture_time
from edge.frames.frame import Frame
from edge.sinks.live.archive import SIGNATURE, Archive
from edge.sinks.live.background import Background
from edge.sinks.live.jpeg import encode_jpeg, with_comment
from edge.streaming.ends import Sink

_BACKLOG_FRAMES = 8


class Stills(Background[Frame], Sink):
    """Writes a JPEG at every interval, and asks for no frames in between."""

    def __init__(self, archive: Archive, seconds: float, quality: int, lead_seconds: Callable[[], float]) -> None:
        """Frames are asked for `lead_seconds` before each still, so that a view has something to merge."""
        self._lead_seconds = lead_seconds
        super().__init__("stills", _BACKLOG_FRAMES)
        self._archive, self._interval, self._quality = archive, seconds, quality
        self._due: float | None = None

    @property
    def wants_frames(self) -> bool:
        return not self._paused and (self._due is None or time.monotonic() >= self._due - self._lead_seconds())

    def write(self, frame: Frame) -> None:
        now = time.monotonic()
        if not (frame.fault or frame.repeated) and now >= (self._due or now):
            # The next point on a fixed grid, so that a long time lapse does not drift.
            self._due = now + self._interval - (now - (self._due or now)) % self._interval
            self._queue.put(frame)

    def _consume(self, frame: Frame) -> None:
        picture = with_comment(encode_jpeg(frame, self._quality), SIGNATURE)
        self._archive.add(capture_time(frame), ".jpg", picture)
        self._delivered()
