"""When a source's next real frame is due. During a long exposure, its last one is repeated each second."""

import time

from edge.frames.frame import Frame

FRAMES_TO_MERGE = 8
"""A view that merges is given so many before one of its pictures is saved."""

_LATE_SECONDS, _LATE_INTERVALS = 0.25, 1.5


class ExposureClock:
    def __init__(self, first: Frame) -> None:
        self.interval = 0.0
        """Seconds between the last two."""
        self._taken_ns, self._came_at = first.timestamp_ns, time.monotonic()

    def add(self, frame: Frame) -> None:
        if not frame.repeated:
            self.interval = max(frame.timestamp_ns - self._taken_ns, 0) / 1e9
            self._taken_ns, self._came_at = frame.timestamp_ns, time.monotonic()

    @property
    def patience(self) -> float:
        """Seconds that the next is worth waiting for."""
        return _LATE_INTERVALS * self.interval + _LATE_SECONDS

    @property
    def is_overdue(self) -> bool:
        return time.monotonic() - self._came_at > self.patience
