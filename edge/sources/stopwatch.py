"""How long a source has kept us waiting."""

import time

# Whoever waits looks about once a second, so a longer gap is our own doing.
_LONGEST_STEP_SECONDS = 1.5


class Stopwatch:
    """Leaves out the time for which this process was stopped, or was not waiting."""

    def __init__(self) -> None:
        self._seconds, self._read_at = 0.0, time.monotonic()

    def seconds(self) -> float:
        before, self._read_at = self._read_at, time.monotonic()
        self._seconds += min(self._read_at - before, _LONGEST_STEP_SECONDS)
        return self._seconds
