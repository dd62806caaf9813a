"""A camera as a source that outlives it: it says what is wrong, and tries again until the camera is back."""

import contextlib
import importlib.util
import logging
import threading
import time
from concurrent.futures import Future
from dataclasses import replace

from edge.errors import EdgeError, InputError
from edge.frames.deferred import relabeled
from edge.frames.frame import Frame
from edge.frames.still import Still
from edge.options.source import DEFAULT_FPS, CameraControls, ModeSetting, SourceOptions
from edge.sources.camera import picam_manager
from edge.sources.camera.faults import CameraAbsent, CameraFault
from edge.sources.camera.fitting import clamped, without_effect
from edge.sources.camera.messages import (
    SETTLING_SECONDS,
    CaptureStill,
    FrameReady,
    LogWarning,
    OpenCamera,
    StillFailed,
    StillReady,
    StreamsStarted,
    StreamsStopped,
    SwitchFailed,
    still_seconds,
)
from edge.sources.camera.process import OPEN_SECONDS, CameraProcess
from edge.sources.camera.unpack import DeferredUnpacker, shrunk, unpack, unpack_whole
from edge.sources.livesource import OLDEST_CAPTURE_NS, STARTING, LiveSource, still_of
from edge.sources.sizing import Shown
from edge.sources.status import SourceStatus

FIRST_FRAME_SECONDS = 10
SILENCE_SECONDS = 3
SWITCH_SECONDS = 10
NOTHING_TO_COMPENSATE = "it has no effect while exposure and gain are both manual or locked"
_SILENCE_FRAMES = 4
_RETRY_SECONDS = (1, 1, 2, 3, 5)

log = logging.getLogger(__name__)


class CameraSource(LiveSource):
    is_camera = True

    def __init__(self, name: str, options: SourceOptions, shown: Shown | None = None) -> None:
        if picam_manager.number(name) is not None and not importlib.util.find_spec("picamera2"):
            raise EdgeError(f"{name} {picam_manager.MISSING}")
        super().__init__(name, SourceStatus(name, STARTING, options.capture_size, options.fps, controls=None))
        self._options, self._shown = options, shown
        self._process: CameraProcess | None = None
        self._started: StreamsStarted | None = None
        self._last_started: StreamsStarted | None = None
        """What the camera can do is still known while it is away."""
        self._working_mode: ModeSetting = None
        """The last setting that gave frames."""
        self._controls_lock = threading.RLock()
        self._is_switching = False
        self._pending_still: Future[Still] | None = None
        self._still_lock = threading.Lock()
        self._previous: FrameReady | None = None
        self._failures = 0
        self._retry_at: float | None = 0.0
        self._heard_at = 0.0
        self._closed = False
        self._unpack_later = DeferredUnpacker(lambda: self._count_damaged(self.status.damaged + 1))
        self._read_lock = threading.Lock()

    def check_controls(self, controls: CameraControls) -> None:
        super().check_controls(controls)
        setting, started = controls.sensor_mode, self._last_started
        if setting != self.controls.sensor_mode and started and started.modes and started.mode:
            try:
                started.modes.switch(started.mode, setting)
            except CameraFault as fault:
                raise InputError(f"sensor_mode: {self.name} {fault}") from None

    def set_controls(self, controls: CameraControls) -> None:
        """Numbers beyond the camera's limits are clamped."""
        with self._controls_lock:
            noted = self.status.notes
            controls, moved = clamped(controls, self.status.controls or {})
            idle = without_effect(controls, self._last_started.caveats if self._last_started else ())
            if controls.ev and controls.exposure and controls.gain and "ev" in (self.status.controls or {}):
                idle["ev"] = NOTHING_TO_COMPENSATE
            for level, notes in (logging.INFO, moved), (logging.WARNING, idle):
                for name, note in notes.items() - noted.items():
                    log.log(level, "%s: %s", name, note)
            super().set_controls(controls)
            kept = {name: note for name, note in self.status.notes.items() if note != NOTHING_TO_COMPENSATE}
            self._update_status(notes=kept | moved | idle)
            if process := self._process:
                process.send(controls)

    def capture(self, may_switch: bool) -> Still:
        if not may_switch:
            return super().capture(may_switch)
        seconds = self._switch_seconds()
        if not self._still_lock.acquire(timeout=seconds):
            raise EdgeError(f"{self.name} is busy with other captures")
        try:
            # The frame that shows how to expose the still must be one of the stream's own.
            self._await(lambda: self._previous is not None and self.status.online and not self._is_switching, seconds)
            process, started = self._process, self._started
            if not (process and started and started.has_better_still):
                return super().capture(may_switch)
            pending = self._pending_still = Future()
            process.send(CaptureStill())
            self._await(pending.done, seconds)
            return pending.result()
        finally:
            self._pending_still = None
            self._still_lock.release()

    def close(self) -> None:
        self._closed = True
        with self._read_lock:
            # It refers back to this source, and so would keep the last frame's buffer mapped until a collection.
            self._unpack_later = DeferredUnpacker(lambda: None)
            if self._process:
                self._process.close()

    def _capture(self, timeout: float) -> Frame | None:
        with self._read_lock:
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

    def _restart(self) -> None:
        if self._process:
            self._process.close(grace=0)
        self._started = self._previous = self._retry_at = None
        self._is_switching = False
        self._heard_at = time.monotonic()
        self._process = CameraProcess(OpenCamera(self.name, self._options, self.controls, self._shown))

    def _give_up(self, fault: CameraFault) -> None:
        unplugged = isinstance(fault, CameraAbsent) and self._last_started
        self._fail(f"{self.name} {'was unplugged; waiting for it to return' if unplugged else fault}")
        self._finish_still(EdgeError(self.status.fault))
        if self._last_started and not unplugged:  # Or a mode that it cannot run in would keep it down for good.
            self._undo_switch(SwitchFailed(self.controls.sensor_mode, str(fault)))
        assert self._process
        self._process.hang_up()
        self._retry_at = time.monotonic() + _RETRY_SECONDS[min(self._failures, len(_RETRY_SECONDS) - 1)]
        self._failures += 1

    def _newest_frame(self, deadline: float) -> Frame | None:
        assert self._process
        newest: FrameReady | None = None
        while message := self._process.receive(0 if newest else deadline - time.monotonic()):
            if isinstance(message, FrameReady | StreamsStopped) and newest:
                self._process.release(newest.number)
                self._count_drops(1)
                newest = None
            if isinstance(message, FrameReady):
                self._count_drops(_frames_between(self._previous, message))
                newest = self._previous = message
            else:
                self._handle(message)
        if newest and (frame := self._unpack(newest)):
            self._heard_at, self._failures = time.monotonic(), 0
            self._note_working_mode()
            return frame
        if time.monotonic() - self._heard_at > self._timeout_seconds():
            raise CameraFault("is silent: it was found, but no frames come. Check its cable and the power supply")
        return None

    def _unpack(self, ready: FrameReady) -> Frame | None:
        assert self._process and self._started
        buffers = self._process.borrow(ready, self._started.buffer_count)
        unpacker = self._unpack_later if self.defers_decoding else unpack
        streams = [frame for frame in map(unpacker, buffers, self._started.layouts) if frame]
        if len(streams) < len(buffers):
            self._count_damaged(self.status.damaged + 1)
            return None
        if (ready.readings, ready.balance) != (self.status.readings, self.status.balance):
            self._update_status(readings=ready.readings, balance=ready.balance)
        nominal = self._started.status.size
        if nominal is None or nominal == self._started.layouts[-1].size:
            nominal = None
        elif len(streams) == 1 and not self._shown:
            streams.insert(0, shrunk(streams[0], nominal))
        # A stand-in may have been given since the exposure, and every stream must be later than that.
        timestamp = max(_on_our_clock(ready.timestamp_ns), self._last.timestamp_ns + 1 if self._last else 0)
        frame = None
        for stream in reversed(streams):
            frame = relabeled(stream, timestamp_ns=timestamp, finer=frame, nominal_size=nominal)
        return frame

    def _handle(self, message: object) -> None:
        assert self._process
        if isinstance(message, StreamsStarted):
            self._handle_started(message)
        elif isinstance(message, LogWarning):
            log.warning("%s %s", self.name, message.text)
        elif isinstance(message, StreamsStopped):
            self._is_switching, self._heard_at = True, time.monotonic()
        elif isinstance(message, SwitchFailed):
            self._undo_switch(message)
        elif isinstance(message, StillFailed):
            self._finish_still(EdgeError(f"{self.name} {message.cause}"))
        elif isinstance(message, StillReady):
            if frame := unpack_whole(self._process.take_still(), message.layout):
                frame = replace(frame, timestamp_ns=_on_our_clock(message.timestamp_ns))
                self._finish_still(still_of(frame, message.readings))
            else:
                self._finish_still(EdgeError(f"{self.name} sent a damaged frame; try again"))

    def _finish_still(self, outcome: Still | EdgeError) -> None:
        if (pending := self._pending_still) and not pending.done():
            pending.set_result(outcome) if isinstance(outcome, Still) else pending.set_exception(outcome)

    def _handle_started(self, started: StreamsStarted) -> None:
        is_as_before = self._is_switching and started == self._started
        is_first = self._last_started is None
        self._started = self._last_started = started
        self._previous, self._heard_at, self._is_switching = None, time.monotonic(), False
        self._newest = self._newest and self._newest._replace(since=time.monotonic(), age=0)
        if is_as_before:
            return
        with self._controls_lock:
            before = self.status
            kept = {name: getattr(before, name) for name in ("fault", "drops", "damaged", "notes")}
            self.status = replace(started.status, **kept)
            if is_first:
                self._working_mode = self.controls.sensor_mode
            self.set_controls(self.controls)  # They may have changed while it was starting, and so may their limits.
        if self.status != before:
            log.info("%s: %s", self.name, self.status)
            wanted = self._options.capture_size
            if wanted and wanted != self.status.size:
                log.warning("%s cannot capture at %dx%d, so it gives the nearest size", self.name, *wanted)
            self.warn_of_unusable_controls()

    def _note_working_mode(self) -> None:
        setting, started = self.controls.sensor_mode, self._started
        if setting != self._working_mode and started and started.modes:
            with contextlib.suppress(CameraFault):
                if started.modes.choose(setting) == started.mode:
                    self._working_mode = setting

    def _undo_switch(self, failed: SwitchFailed) -> None:
        with self._controls_lock:
            if self.controls.sensor_mode == failed.setting != self._working_mode:
                self.set_controls(replace(self.controls, sensor_mode=self._working_mode))
                self.note("sensor_mode", f"the mode is as before, since in the new one {self.name} {failed.cause}")

    def _problem(self, name: str, value: object) -> str | None:
        if name == "sensor_mode":
            has_none = value and self._last_started and not self._last_started.mode
            return f"{name}: {self.name} has no sensor modes; only a Pi camera has" if has_none else None
        will_be_clamped = isinstance(value, float | int) and name in (self.status.controls or {})
        return None if will_be_clamped else super()._problem(name, value)

    def _count_drops(self, count: int) -> None:
        if count:
            self._update_status(drops=self.status.drops + count)

    def _patience_seconds(self) -> float:
        """Longer than the camera gets, so that its own fault is the one that is told."""
        return OPEN_SECONDS + self._switch_seconds()

    def _timeout_seconds(self) -> float:
        if self._started is None:
            return OPEN_SECONDS
        if self._is_switching:
            return self._switch_seconds()
        # A camera discards its first few frames.
        if self._previous is None:
            return FIRST_FRAME_SECONDS + 2 * _SILENCE_FRAMES * self._frame_seconds()
        return SILENCE_SECONDS + _SILENCE_FRAMES * self._frame_seconds()

    def _switch_seconds(self) -> float:
        """Longer than the child waits, so that it can say why it has no still."""
        return still_seconds(self._frame_seconds()) + SETTLING_SECONDS + SWITCH_SECONDS

    def _frame_seconds(self) -> float:
        previous = self._previous
        return max(
            1 / (self.status.rate or DEFAULT_FPS),
            (self.controls.exposure or 0) / 1e3,
            previous.duration_ns / 1e9 if previous else 0,
        )


def _on_our_clock(timestamp_ns: int) -> int:
    now = time.monotonic_ns()
    return timestamp_ns if 0 <= now - timestamp_ns < OLDEST_CAPTURE_NS else now


def _frames_between(earlier: FrameReady | None, later: FrameReady) -> int:
    """Cameras do not number their frames, so those that were lost show only as a gap in time."""
    if not (earlier and earlier.duration_ns and later.duration_ns):
        return 0
    gap = later.timestamp_ns - earlier.timestamp_ns
    return max(round(gap / max(earlier.duration_ns, later.duration_ns)) - 1, 0)
