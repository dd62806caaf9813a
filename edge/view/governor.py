"""Notices when scaling cannot hold the camera's rate, and picks the method for `auto`."""

import statistics

LADDER = ("sharp", "bicubic", "bilinear")

_VERDICT_SECONDS = 1.0
_FEWEST_SAMPLES = 3
# A better method is tried only while the present one uses less than this much of the time between frames.
_ROOM_TO_CLIMB = 0.6
_FIRST_WAIT_SECONDS, _LONGEST_WAIT_SECONDS = 2.0, 120.0


class Governor:
    """Judges a second of frames at a time, by the median, so that one hiccup changes nothing."""

    def __init__(self) -> None:
        self.too_slow = False
        self._rung = 0
        self._work: object = None
        self._loads: list[float] = []
        self._since = 0.0
        self._wait = _FIRST_WAIT_SECONDS
        self._climb_at = 0.0

    @property
    def method(self) -> str:
        return LADDER[self._rung]

    def observe(self, load: float, now: float, work: object, *, adapt: bool) -> None:
        """Take one frame's scaling time, as a part of the time between frames. A change of `work` starts afresh."""
        if work != self._work:
            self._work, self._loads, self.too_slow = work, [], False
            self._wait, self._climb_at = _FIRST_WAIT_SECONDS, now
        if not self._loads:
            self._since = now
        self._loads.append(load)
        if now - self._since >= _VERDICT_SECONDS and len(self._loads) >= _FEWEST_SAMPLES:
            self._judge(statistics.median(self._loads), now, adapt)
            self._loads = []

    def _judge(self, load: float, now: float, adapt: bool) -> None:
        can_descend = adapt and self._rung + 1 < len(LADDER)
        self.too_slow = load > 1 and not can_descend
        if load > 1 and can_descend:
            # Each failure doubles the wait, so that the picture does not keep flipping between two methods.
            self._rung += 1
            self._climb_at, self._wait = now + self._wait, min(2 * self._wait, _LONGEST_WAIT_SECONDS)
        elif adapt and self._rung and load < _ROOM_TO_CLIMB and now >= self._climb_at:
            self._rung -= 1
