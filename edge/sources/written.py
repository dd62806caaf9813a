"""A program as a camera."""

import time
from dataclasses import replace

from edge.frames.frame import Frame
from edge.sources.livesource import OLDEST_CAPTURE_NS, STARTING, LiveSource
from edge.sources.status import SourceStatus
from edge.streaming.channel import Channel


class WrittenFrames(LiveSource):
    """Gives the newest frame that was written. That stays, as a picture does, until there is another."""

    def __init__(self, fps: float | None) -> None:
        super().__init__("program", SourceStatus("a program's frames", STARTING, rate=fps))
        self._frames: Channel[Frame] = Channel(lossy=True)
        self._asked = False
        self._written_ns = 0

    def write(self, frame: Frame) -> None:
        """Takes a copy, so the caller may reuse its memory at once."""
        now = time.monotonic_ns()
        is_capture_time = max(self._written_ns, now - OLDEST_CAPTURE_NS) < frame.timestamp_ns <= now
        self._written_ns = frame.timestamp_ns if is_capture_time else now
        self._update_status(fault=frame.fault, size=frame.nominal, drops=self._frames.dropped)
        self._frames.put(replace(frame.copy(), timestamp_ns=self._written_ns))

    def end(self) -> None:
        """The stream ends after the frame that is waiting, if there is one."""
        self._frames.close()

    def _capture(self, timeout: float) -> Frame | None:
        # The first answer is immediate, since the program can write only once the service has started.
        frame, self._asked = self._frames.get(timeout * self._asked), True
        if frame is None and self._frames.closed:
            raise EOFError
        return None if frame is None or frame.fault else frame
