"""Tells when a camera's frames show the controls that it was given."""

import math
import time
from typing import NamedTuple

from edge.frames.frame import Frame
from edge.options.source import CameraControls
from edge.sources.status import CameraReadings

# A sensor counts exposure in rows and gain in steps, so it never gives just what was asked.
_TOLERANCES = {
    "exposure": (0.03, 0.05),
    "gain": (0.05, 0),
    "focus": (0.02, 0.05),
    "red": (0.001, 0),
    "blue": (0.001, 0),
}
_CALM_CHANGE, _CALM_FRAMES = 0.005, 3
# Light that flickers keeps a camera adjusting for ever, and it may never reach a value that it took.
_PATIENCE_SECONDS, _PATIENCE_LAGS = 2, 2


class Shot(NamedTuple):
    """A frame, and how it was taken."""

    frame: Frame
    readings: CameraReadings
    """With those of `SourceStatus.balance`."""
    controls: CameraControls
    """Those that had been set before it was asked for. Setting equal ones anew starts the count again."""
    since: float
    """When the first frame with these controls came."""
    age: int = 0
    """How many have come since."""
    calm: int = 0
    """For how many of them the readings have stood still."""

    @classmethod
    def after(cls, last: "Shot | None", frame: Frame, readings: CameraReadings, controls: CameraControls) -> "Shot":
        if last is None or last.controls is not controls:
            return cls(frame, readings, controls, time.monotonic())
        is_calm = readings == last.readings or all(
            math.isclose(value, last.readings.get(name, 0), rel_tol=_CALM_CHANGE) for name, value in readings.items()
        )
        return cls(frame, readings, controls, last.since, last.age + 1, (last.calm + 1) * is_calm)

    def is_settled(self, lag: int) -> bool:
        """Whether its controls have acted, on a camera where that takes `lag` frames, and the automatic ones rest."""
        if not lag or (self.age >= _PATIENCE_LAGS * lag and time.monotonic() > self.since + _PATIENCE_SECONDS):
            return True
        return self.age >= lag and self.calm >= _CALM_FRAMES and self._reads_as_asked()

    def _reads_as_asked(self) -> bool:
        asked, balance = vars(self.controls), self.controls.white_balance
        asked = asked | dict(zip(("red", "blue"), balance, strict=True)) if isinstance(balance, tuple) else asked
        return all(
            math.isclose(self.readings[name], asked[name], rel_tol=share, abs_tol=amount)
            for name, (share, amount) in _TOLERANCES.items()
            if name in self.readings and asked.get(name) is not None
        )
