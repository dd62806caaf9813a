"""From the monotonic clock of live frames to the calendar."""

import time
from datetime import UTC, datetime

from edge.frames.frame import Frame


def capture_time(frame: Frame) -> datetime:
    return datetime.fromtimestamp((time.time_ns() - time.monotonic_ns() + frame.timestamp_ns) / 1e9, UTC)
