"""What all live sources share: a state that can be shown, controls, and an answer every second."""

import logging
import math
import threading
import time
from abc import abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import asdict, replace
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from typing import Any

from edge.errors import EdgeError, InputError
from edge.frames.aspect import AnamorphicSize, in_square_pixels, with_pixel_aspect
from edge.frames.color import convert
from edge.frames.deferred import decoded, is_coded, relabeled
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.frames.nosignal import no_signal
from edge.frames.resizing import resized
from edge.frames.still import Still
from edge.options.balance import BalanceOptions
from edge.options.source import DEFAULT_CAPTURE_SIZE, DEFAULT_FPS, CameraControls
from edge.sources.abilities import FOR_COLOR, Abilities, software_limits
from edge.sources.settling import Shot
from edge.sources.status import CameraReadings, ControlLimits, SourceStatus
from edge.streaming.ends import Source

ANSWER_SECONDS = 1.0
STARTING = "starting"
OLDEST_CAPTURE_NS = 10**10
"""A capture time older than this, or in the future, is on some other clock."""
GREY_FORMATS = ("gray", "gray16")
_CAPTURE_SECONDS = 15
# A capture takes a frame this young at once, and waits so long for one. A slow source's newest may be older.
_FRESH_NS, _FRESH_WAIT_NS = 250_000_000, 2_000_000_000
_READER_SECONDS = 0.05

log = logging.getLogger(__name__)


class LiveSource(Source):
    """Gives 8-bit YUV420, or grey that is 8-bit, 16-bit or signed, with rising capture times.

    A second without a frame is answered with the last one again or, after a fault, with a no-signal picture.
    """

    live = True
    is_camera = False
    """A camera's repeated frame shows the past. A pipe's or a program's picture holds until the next."""
    defers_decoding = False
    """Set by a reader that may not need every frame's pixels. JPEGs then stay coded until their planes are read."""

    def __init__(self, name: str, status: SourceStatus) -> None:
        self.name = name
        self.status = status
        self.controls = CameraControls()
        self.pending: dict[str, str] = {}
        """The actions that it was opened with. Its reader resolves them, once there are frames."""
        self.adjusting = threading.RLock()
        """Held by whoever changes the controls over several frames."""
        self.rate = Fraction(status.rate or DEFAULT_FPS).limit_denominator(1001)
        self._last: Frame | None = None
        self._newest: Shot | None = None
        self._software: ControlLimits | None = None
        """What gains can do to its frames, once there have been some."""
        self._has_ended = False
        self._status_lock = threading.Lock()
        self._turn = threading.Lock()

    @property
    def abilities(self) -> Abilities:
        software = FOR_COLOR if self._software is None else self._software
        return Abilities(self.name, self.status.controls or {}, software, self.is_camera)

    @property
    def limits(self) -> ControlLimits:
        """Of every control that works, in the camera or in software."""
        return {} if self.status.controls is None else self.abilities.limits

    @property
    def white_balances(self) -> tuple[str, ...]:
        """The names that work as `white_balance`."""
        return () if self.status.controls is None else self.abilities.white_balances

    @property
    def software_balance(self) -> BalanceOptions:
        """The part of the controls that its frames have yet to be given."""
        return self.abilities.left_to_software(self.controls)

    def read(self) -> Frame | None:
        with self._turn:
            try:
                return None if self._has_ended else self._answer()
            except EOFError:
                self._has_ended = True
                return None

    def capture(self, may_switch: bool) -> Still:
        """The whole frame at its best. Blocks for a limited time, on any thread, and raises EdgeError with the cause.

        With `may_switch`, a camera pauses its streams to use all of its sensor. Otherwise it is the finest stream's.
        """
        asked = time.monotonic_ns()

        def is_ready() -> bool:
            newest, has_waited = self._newest, time.monotonic_ns() > asked + _FRESH_WAIT_NS
            return bool(newest and (has_waited or newest.frame.timestamp_ns > asked - _FRESH_NS))

        self._await(is_ready, _CAPTURE_SECONDS)
        if not (newest := self._newest):
            raise EdgeError(self.status.fault or f"{self.name} has no frame")
        frame, readings = newest.frame, newest.readings
        finest = replace(frame.finest, timestamp_ns=frame.timestamp_ns, nominal_size=None)
        size = in_square_pixels(finest.size, frame.nominal)
        return still_of(finest.copy() if size == finest.size else resized(finest, size, "lanczos"), readings)

    def newest(self, after_ns: int = -1) -> Shot:
        """The newest frame, as soon as there is one that is later. Blocks and raises as `capture` does."""
        while not ((shot := self._newest) and shot.frame.timestamp_ns > after_ns):
            self._await(lambda: self._newest is not shot, self._patience_seconds())
        return shot

    def settled(self) -> Shot:
        """The newest frame, once the controls have acted on it."""
        shot = self.newest()
        while self.status.controls and not (shot.controls is self.controls and shot.is_settled(self.status.lag)):
            shot = self.newest(shot.frame.timestamp_ns)
        return shot

    def start_with(self, controls: CameraControls) -> None:
        """Those that cannot work get a warning, so that a camera's settings can be tried on another source."""
        self.pending = controls.actions
        self.set_controls(controls.without_actions(CameraControls()))
        self.warn_of_unusable_controls()

    def check_controls(self, controls: CameraControls) -> None:
        """Raise InputError if a control would change to something that this source cannot do."""
        for name, value in asdict(controls).items():
            if value != getattr(self.controls, name) and (problem := self._problem(name, value)):
                raise InputError(problem)

    def set_controls(self, controls: CameraControls) -> None:
        """Safe from any thread. A camera that is down gets them when it returns."""
        before, self.controls = self.controls, controls
        if notes := self.status.notes:  # A note stays until its control is changed again.
            kept = {name: note for name, note in notes.items() if getattr(controls, name) == getattr(before, name)}
            self._update_status(notes=kept)

    def change(self, **controls: Any) -> None:
        """`set_controls` for some of them."""
        self.set_controls(replace(self.controls, **controls))

    def note(self, name: str, text: str) -> None:
        """Say why a control does not do what was asked of it."""
        log.warning("%s: %s", name, text)
        self._update_status(notes={**self.status.notes, name: text})

    def warn_of_unusable_controls(self) -> None:
        """Whether a balance can work depends on the frames, so that is told with the first."""
        self._warn_of_unusable(name for name in CameraControls.specs() if name not in BalanceOptions.specs())

    @abstractmethod
    def _capture(self, timeout: float) -> Frame | None:
        """The next frame, or None after the timeout or a new fault. Raises EOFError at the end."""

    def _patience_seconds(self) -> float:
        """How long the next frame may take."""
        return _CAPTURE_SECONDS + 1 / (self.status.rate or DEFAULT_FPS)

    def _await(self, is_ready: Callable[[], bool], seconds: float) -> None:
        """Frames must be read for anything to happen. If nobody else does that, they are read here and dropped."""
        deadline = time.monotonic() + seconds
        while not is_ready():
            before = self._last
            time.sleep(_READER_SECONDS)
            if self._last is before and not self._turn.locked() and self.read() is None:
                raise EdgeError(f"{self.name} has ended")
            if (fault := self.status.fault) not in (None, STARTING):
                raise EdgeError(fault)
            if time.monotonic() > deadline:
                raise EdgeError(f"{self.name} gave no frame within {seconds:.0f} seconds")

    def _answer(self) -> Frame:
        controls, frame = self.controls, self._next_whole()
        if frame is None:
            frame = relabeled(self._stand_in(), timestamp_ns=time.monotonic_ns(), live=True)
        else:
            status = self.status
            if status.sensor_mode or not frame.live:
                frame = relabeled(frame, live=True, sensor_mode=status.sensor_mode, gamma_curve=status.gamma_curve)
            self._note_frame(frame := self._in_order(frame), controls)
        frame = self._in_order(frame)
        self._last = frame
        return frame

    def _in_order(self, frame: Frame) -> Frame:
        last = self._last
        is_late = last and frame.timestamp_ns <= last.timestamp_ns
        return relabeled(frame, timestamp_ns=last.timestamp_ns + 1) if last and is_late else frame

    def _next_whole(self) -> Frame | None:
        deadline, left = time.monotonic() + ANSWER_SECONDS, ANSWER_SECONDS
        while left > 0 and (frame := self._capture(left)):
            if whole := frame if self.defers_decoding else decoded(frame):
                return whole
            left = deadline - time.monotonic()
        return None

    def _note_frame(self, frame: Frame, controls: CameraControls) -> None:
        status, detail = self.status, frame.finest.size
        if (status.fault, status.size, status.detail) != (None, frame.nominal, detail):
            if status.fault not in (None, STARTING):
                log.info("%s gives frames again", self.name)
            self._update_status(fault=None, size=frame.nominal, detail=detail)
        if (software := software_limits(frame)) is not self._software:
            self._software = software
            self._warn_of_unusable(BalanceOptions.specs())
        self._newest = Shot.after(self._newest, frame, {**status.readings, **status.balance}, controls)

    def _fail(self, fault: str) -> None:
        self._newest = None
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
            return relabeled(self._last, repeated=not self._last.fault and self._is_stalled())
        size = self.status.size or DEFAULT_CAPTURE_SIZE
        card = no_signal((size[0], size[1]), self.status.fault or STARTING)
        return relabeled(card, nominal_size=size) if isinstance(size, AnamorphicSize) else card

    def _is_stalled(self) -> bool:
        """Asked after a second without a frame."""
        return self.is_camera

    def _problem(self, name: str, value: object) -> str | None:
        return None if self.status.controls is None else self.abilities.problem(name, value)

    def _warn_of_unusable(self, names: Iterable[str]) -> None:
        for name in names:
            if problem := self._problem(name, getattr(self.controls, name)):
                log.warning("%s", problem)


def still_of(frame: Frame, readings: CameraReadings) -> Still:
    age = timedelta(microseconds=(time.monotonic_ns() - frame.timestamp_ns) / 1000)
    return Still(replace(frame, live=True), readings.get("exposure"), readings.get("gain"), datetime.now(UTC) - age)


def as_camera_frame(frame: Frame, capture_format: str | None, pixel_aspect: Fraction = Fraction(1)) -> Frame:
    """A frame as a live source gives it. A grey `capture_format` takes the luma of a colour one."""
    if frame.format.is_grey:
        format, bits = PixelFormat.GRAY, 8 if frame.bits <= 8 else 16
    elif capture_format in GREY_FORMATS:
        format, bits = PixelFormat.GRAY, 16 if capture_format == "gray16" else 8
    else:
        format, bits = PixelFormat.YUV420, 8
    if is_coded(frame):  # Each JPEG has stated the shape of its own pixels.
        return relabeled(frame, format=format, bits=bits)
    return with_pixel_aspect(frame if frame.signed else convert(frame, format, bits=bits), pixel_aspect)


class Pacer:
    """Ticks at a steady rate. It catches up after a hold-up of at most a tick or `makes_up` seconds."""

    def __init__(self, rate: float, makes_up: float = 0.0) -> None:
        self._interval = 1 / rate
        self._most_late = max(self._interval, makes_up)
        self._due = -math.inf

    def hold_for(self, seconds: float) -> None:
        """Have the next tick come so long after the last, in place of the usual interval."""
        self._due += seconds - self._interval

    def wait(self, timeout: float) -> bool:
        """Sleep until the next tick. False if the timeout came first."""
        now = time.monotonic()
        if self._due < now - self._most_late:
            self._due = now
        time.sleep(min(max(self._due - now, 0), timeout))
        if self._due - now > timeout:
            return False
        self._due += self._interval
        return True
