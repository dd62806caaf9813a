"""From the monotonic clock of live frames to the calendar."""

import time
from datetime import UTC, datetime
from typing import Protocol


class Captured(Protocol):
    @property
    def timestamp_ns(self) -> int: ...


def capture_time(frame: Captured) -> datetime:
    return datetime.fromtimestamp(seconds_since_1970(frame.timestamp_ns), UTC)


def seconds_since_1970(monotonic_ns: int) -> float:
    return (time.time_ns() - time.monotonic_ns() + monotonic_ns) / 1e9
