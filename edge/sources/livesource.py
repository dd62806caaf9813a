"""What all live sources share: a state that can be shown, controls, and an answer every second."""

import logging
import threading
import time
from abc import abstractmethod
from dataclasses import asdict, replace
from fractions import Fraction
from typing import Any

from edge.errors import InputError
from edge.frames.color import convert
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.frames.nosignal import no_signal
from edge.options.source import DEFAULT_CAPTURE_SIZE, DEFAULT_FPS, CameraControls
from edge.sources.status import SourceStatus
from edge.streaming.ends import Source

ANSWER_SECONDS = 1.0
STARTING = "starting"
GREY_FORMATS = ("gray", "gray16")

log = logging.getLogger(__name__)


class LiveSource(Source):
    """Gives 8-bit YUV420, or grey of 8 or 16 bits, with rising capture times.

    A second without a frame is answered with the last one again or, after a fault, with a no-signal picture.
    """

    live = True

    def __init__(self, name: str, status: SourceStatus) -> None:
        self.name = name
        self.status = status
        self.controls = CameraControls()
        self.rate = Fraction(status.rate or DEFAULT_FPS).limit_denominator(1001)
        self._last: Frame | None = None
        self._status_lock = threading.Lock()

    def read(self) -> Frame | None:
        try:
            frame = self._capture(ANSWER_SECONDS)
        except EOFError:
            return None
        if frame is None:
            frame = replace(self._stand_in(), timestamp_ns=time.monotonic_ns())
        elif not self.status.online or self.status.size != frame.size:
            if self.status.fault not in (None, STARTING):
                log.info("%s gives frames again", self.name)
            self._update_status(fault=None, size=frame.size)
        if self._last and frame.timestamp_ns <= self._last.timestamp_ns:
            frame = replace(frame, timestamp_ns=self._last.timestamp_ns + 1)
        self._last = frame
        return frame

    def check_controls(self, controls: CameraControls) -> None:
        """Raise InputError if a control would change to something that this source cannot do."""
        for name, value in asdict(controls).items():
            if value != getattr(self.controls, name) and (problem := self._problem(name, value)):
                raise InputError(problem)

    def set_controls(self, controls: CameraControls) -> None:
        """Safe from any thread. A camera that is down gets them when it returns."""
        self.controls = controls

    def warn_of_unusable_controls(self) -> None:
        for name, value in asdict(self.controls).items():
            if problem := self._problem(name, value):
                log.warning("%s", problem)

    @abstractmethod
    def _capture(self, timeout: float) -> Frame | None:
        """The next frame, or None after the timeout or a new fault. Raises EOFError at the end."""

    def _fail(self, fault: str) -> None:
        if fault != self.status.fault:
            log.warning("%s", fault)
            self._update_status(fault=fault)

    def _count_damaged(self, total: int) -> None:
        self._update_status(damaged=total)

    def _note_rate(self, rate: float) -> None:
        self.rate = Fraction(rate).limit_denominator(1001)
        self._update_status(rate=rate)

    def _update_status(self, **changes: Any) -> None:
        """Safe from any thread."""
        with self._status_lock:
            self.status = replace(self.status, **changes)

    def _stand_in(self) -> Frame:
        if self._last and self._last.fault == self.status.fault:
            return self._last
        return no_signal(self.status.size or DEFAULT_CAPTURE_SIZE, self.status.fault or STARTING)

    def _problem(self, name: str, value: object) -> str | None:
        limits = self.status.controls
        if value is None or limits is None:
            return None
        if name not in limits:
            return f"{name}: {self.name} has no such control"
        low, high = limits[name]
        if isinstance(value, float | int) and not low <= value <= high:
            return f"{name}: {self.name} takes {low:g} to {high:g}{' ms' * (name == 'exposure')}, not {value:g}"
        return None


def as_camera_frame(frame: Frame, capture_format: str | None) -> Frame:
    """A decoded frame as a live source gives it. A grey `capture_format` takes the luma of a colour one."""
    if frame.format.is_grey:
        return convert(frame, PixelFormat.GRAY, bits=8 if frame.bits <= 8 else 16)
    if capture_format in GREY_FORMATS:
        return convert(frame, PixelFormat.GRAY, bits=16 if capture_format == "gray16" else 8)
    return convert(frame, PixelFormat.YUV420, bits=8)


class Pacer:
    """Ticks at a steady rate. After a hold-up it goes on from there, and does not hurry to catch up."""

    def __init__(self, rate: float) -> None:
        self._interval = 1 / rate
        self._due = 0.0

    def wait(self, timeout: float) -> bool:
        """Sleep until the next tick. False if the timeout came first."""
        now = time.monotonic()
        if self._due < now - self._interval:
            self._due = now
        time.sleep(min(max(self._due - now, 0), timeout))
        if self._due - now > timeout:
            return False
        self._due += self._interval
        return True
