"""A camera as a source that outlives it: it says what is wrong, and tries again until the camera is back."""

import importlib.util
import logging
import threading
import time
from dataclasses import replace

from edge.errors import EdgeError
from edge.frames.frame import Frame
from edge.options.source import DEFAULT_FPS, CameraControls, SourceOptions
from edge.sources.camera import picam
from edge.sources.camera.link import BufferLayout, CameraAbsent, CameraFault, Filled, Open, Opened
from edge.sources.camera.process import OPEN_SECONDS, CameraProcess
from edge.sources.camera.unpack import unpack
from edge.sources.livesource import STARTING, LiveSource
from edge.sources.status import SourceStatus

FIRST_FRAME_SECONDS = 10
SILENCE_SECONDS = 3
_SILENCE_FRAMES = 4
_RETRY_SECONDS = (1, 1, 2, 3, 5)
# A capture time older than this, or in the future, is on some other clock.
_OLDEST_CAPTURE_NS = 10**10

log = logging.getLogger(__name__)


class CameraSource(LiveSource):
    def __init__(self, name: str, options: SourceOptions) -> None:
        if picam.number(name) is not None and not importlib.util.find_spec("picamera2"):
            raise EdgeError(f"{name} {picam.MISSING}")
        super().__init__(name, SourceStatus(name, STARTING, options.capture_size, options.fps, controls=None))
        self._options = options
        self._process: CameraProcess | None = None
        self._layout: BufferLayout | None = None
        self._previous: Filled | None = None
        self._was_opened = False
        self._failures = 0
        self._retry_at: float | None = 0.0
        self._heard_at = 0.0
        self._closed = False
        self._reading = threading.Lock()

    def set_controls(self, controls: CameraControls) -> None:
        super().set_controls(controls)
        if process := self._process:
            process.send(controls)

    def close(self) -> None:
        self._closed = True
        with self._reading:
            if self._process:
                self._process.close()

    def _capture(self, timeout: float) -> Frame | None:
        with self._reading:
            if self._closed:
                raise EOFError
            deadline = time.monotonic() + timeout
            if self._retry_at is not None:
                time.sleep(max(min(self._retry_at, deadline) - time.monotonic(), 0))
                if self._retry_at > deadline:
                    return None
                self._restart()
            try:
                return self._newest_frame(deadline)
            except CameraFault as fault:
                self._give_up(fault)
                return None

    def _stand_in(self) -> Frame:
        frame = super()._stand_in()
        return replace(frame, repeated=not frame.fault)

    def _restart(self) -> None:
        if self._process:
            self._process.close(grace=0)
        self._layout = self._previous = self._retry_at = None
        self._heard_at = time.monotonic()
        self._process = CameraProcess(Open(self.name, self._options, self.controls))

    def _give_up(self, fault: CameraFault) -> None:
        unplugged = isinstance(fault, CameraAbsent) and self._was_opened
        self._fail(f"{self.name} {'was unplugged; waiting for it to return' if unplugged else fault}")
        assert self._process
        self._process.hang_up()
        self._retry_at = time.monotonic() + _RETRY_SECONDS[min(self._failures, len(_RETRY_SECONDS) - 1)]
        self._failures += 1

    def _newest_frame(self, deadline: float) -> Frame | None:
        assert self._process
        newest: Filled | None = None
        while message := self._process.receive(0 if newest else deadline - time.monotonic()):
            if isinstance(message, Opened):
                self._note_opened(message)
            elif isinstance(message, Filled):
                if newest:
                    self._process.release(newest.buffer)
                self._count_drops(bool(newest) + _frames_between(self._previous, message))
                newest = self._previous = message
        if newest and (frame := self._unpack(newest)):
            self._heard_at, self._failures = time.monotonic(), 0
            return frame
        if time.monotonic() - self._heard_at > self._patience():
            raise CameraFault("is silent: it was found, but no frames come. Check its cable and the power supply")
        return None

    def _unpack(self, filled: Filled) -> Frame | None:
        assert self._process and self._layout
        frame = unpack(self._process.borrow(filled), self._layout)
        if frame is None:
            self.status = replace(self.status, damaged=self.status.damaged + 1)
            return None
        now = time.monotonic_ns()
        plausible = 0 <= now - filled.timestamp_ns < _OLDEST_CAPTURE_NS
        return replace(frame, timestamp_ns=filled.timestamp_ns if plausible else now)

    def _note_opened(self, opened: Opened) -> None:
        self._layout, self._heard_at = opened.layout, time.monotonic()
        before = self.status
        self.status = replace(opened.status, fault=before.fault, drops=before.drops, damaged=before.damaged)
        self.set_controls(self.controls)  # They may have changed while the process was starting.
        if self.status != before:
            log.info("%s: %s", self.name, self.status)
            wanted = self._options.capture_size
            if wanted and wanted != self.status.size:
                log.warning("%s cannot capture at %dx%d, so it gives the nearest size", self.name, *wanted)
            if self._options.sensor_mode and not self.status.sensor_mode:
                log.warning("%s has no sensor modes, so sensor_mode is ignored", self.name)
            self.warn_of_unusable_controls()
        self._was_opened = True

    def _count_drops(self, count: int) -> None:
        if count:
            self.status = replace(self.status, drops=self.status.drops + count)

    def _patience(self) -> float:
        if self._layout is None:
            return OPEN_SECONDS
        frame_seconds = max(
            1 / (self.status.rate or DEFAULT_FPS),
            (self.controls.exposure or 0) / 1e3,
            self._previous.duration_ns / 1e9 if self._previous else 0,
        )
        # A camera discards its first few frames.
        if self._previous is None:
            return FIRST_FRAME_SECONDS + 2 * _SILENCE_FRAMES * frame_seconds
        return SILENCE_SECONDS + _SILENCE_FRAMES * frame_seconds


def _frames_between(earlier: Filled | None, later: Filled) -> int:
    """Cameras do not number their frames, so those that were lost show only as a gap in time."""
    if not (earlier and earlier.duration_ns and later.duration_ns):
        return 0
    gap = later.timestamp_ns - earlier.timestamp_ns
    return max(round(gap / max(earlier.duration_ns, later.duration_ns)) - 1, 0)
