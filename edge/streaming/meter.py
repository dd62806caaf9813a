"""Rates and times of the stages."""

import contextlib
import time
from collections import deque
from collections.abc import Iterator


class Meter:
    """How often something happened lately, and how long it took."""

    def __init__(self, window_seconds: float = 2.0) -> None:
        self.count = 0
        self._window = window_seconds
        self._events: deque[tuple[float, float]] = deque(maxlen=256)

    def record(self, seconds: float = 0.0) -> None:
        self.count += 1
        self._events.append((time.monotonic(), seconds))

    @contextlib.contextmanager
    def timing(self) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.record(time.perf_counter() - started)

    @property
    def rate(self) -> float:
        """Events a second."""
        events = self._recent()
        span = events[-1][0] - events[0][0] if events else 0.0
        return (len(events) - 1) / span if span else 0.0

    @property
    def seconds(self) -> float:
        """Mean duration."""
        events = self._recent()
        return sum(seconds for _, seconds in events) / len(events) if events else 0.0

    def _recent(self) -> list[tuple[float, float]]:
        since = time.monotonic() - self._window
        return [event for event in self._events.copy() if event[0] >= since]
