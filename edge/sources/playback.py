"""Files and pipes as live sources."""

import contextlib
import logging
import math
import time
from collections.abc import Callable, Generator
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from edge.core.types import Size
from edge.errors import InputError
from edge.frames.deferred import relabeled
from edge.frames.frame import Frame
from edge.options.source import DEFAULT_FPS, SourceOptions
from edge.sources.files.damage import Damage, DamageError, LiveDamage
from edge.sources.files.signatures import JPEG_SIGNATURE, PICTURE_SIGNATURE
from edge.sources.livesource import ANSWER_SECONDS, STARTING, LiveSource, Pacer, as_camera_frame
from edge.sources.status import SourceStatus
from edge.sources.stopwatch import Stopwatch
from edge.sources.watching import Version, Watch
from edge.streaming.channel import Channel
from edge.streaming.ends import Source
from edge.streaming.threads import spawn

Opener = Callable[[Damage], Source]

_PIPE_SILENCE_SECONDS = 5
_REOPEN_SECONDS = 0.5
_ABSENCE_SECONDS = 5
# A file that cannot be read is only counted as damaged once it has stayed as it is for this long.
_REWRITE_SECONDS = 1
_SIGNATURE_BYTES = 16
_JPEG_HEADER_BYTES = 1 << 17

log = logging.getLogger(__name__)


class LoopingFile(LiveSource):
    """Plays a picture, a folder or a video over and over, at `fps` or its own rate, and follows changes to it."""

    def __init__(self, name: str, reopen: Opener, options: SourceOptions) -> None:
        super().__init__(name, SourceStatus(name, STARTING))
        self._reopen, self._format, self._fps = reopen, options.capture_format, options.fps
        self._damage = LiveDamage(self._count_damaged)
        self._watch = Watch(Path(name))
        self._version = self._watch.version()
        self._shown: Frame | None = None
        self._file: Source | None = None
        self._set_rate(None)
        try:
            if self._watch.is_finished(self._version) or not _may_be_half_written(Path(name)):
                self._open()
        except InputError as error:
            if not isinstance(error, DamageError) and not _may_be_half_written(Path(name)):
                raise
        self._frames = self._loop()

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _capture(self, timeout: float) -> Frame | None:
        deadline = time.monotonic() + timeout
        while (left := deadline - time.monotonic()) > 0 and self._pacer.wait(left):
            if frame := next(self._frames):
                return relabeled(frame, timestamp_ns=time.monotonic_ns())
        return None

    def _set_rate(self, own: float | None) -> None:
        rate = self._fps or own or DEFAULT_FPS
        if rate != self.status.rate:
            self._note_rate(rate)
            self._pacer = Pacer(rate)

    def _open(self) -> Source:
        self._file = self._reopen(self._damage)
        self.paths = self._file.paths
        self._set_rate(float(self._file.rate or 0))
        return self._file

    def _loop(self) -> Generator[Frame | None, None, None]:
        """One answer for each tick. None is for the no-signal picture."""
        if not self._file:
            yield from self._hold_until_changed(None, ())
        while True:
            count, problem = 0, None
            try:
                with self._file or self._open() as file:
                    aspect = _pixel_aspect(file)
                    for frame in file:
                        count += 1
                        self._shown = as_camera_frame(frame, self._format, aspect or file.tags.pixel_aspect)
                        self._hold(file, frame)
                        yield self._shown
            except (InputError, OSError) as error:
                problem = str(error)
            self._file = None
            if count <= 1:
                yield from self._hold_until_changed(problem, self._version)
            elif Path(self.name).is_file() and self._watch.version() != self._version:
                yield from self._hold_until_changed(None, ())

    def _hold(self, file: Source, frame: Frame) -> None:
        """Each frame of an animation has a delay of its own."""
        if file.is_picture and not self._fps and (end_ns := file.end_of(frame.timestamp_ns)):
            self._pacer.hold_for((end_ns - frame.timestamp_ns) / 1e9)

    def _hold_until_changed(self, problem: str | None, old: Version) -> Generator[Frame | None, None, None]:
        started = present_at = time.monotonic()
        while True:
            version, now = self._watch.version(), time.monotonic()
            if version and version != old and self._watch.is_finished(version):
                self._version = version
                if problem:  # Or a file that keeps changing, and is never whole, would leave the caller no answer.
                    yield self._shown
                return
            if version:
                present_at = now
            elif now - present_at > _ABSENCE_SECONDS:
                self._shown = None
                self._fail(f"{self.name} is gone; waiting for it to return")
            if problem and version and version == old and now - started > _REWRITE_SECONDS:
                self._damage.report(self.name, problem.removeprefix(f"{self.name}: "))
                if not self._shown:
                    self._fail(problem)
                problem = None
            yield self._shown


def _pixel_aspect(file: Source) -> Fraction | None:
    """Of a single JPEG, such as a camera's snapshot. Its tags leave that to its density, which a view does not read."""
    if file.is_picture:
        from edge.formats.jpegheader import JpegHeader

        with contextlib.suppress(OSError), Path(file.name).open("rb") as picture:
            if (head := picture.read(_JPEG_HEADER_BYTES)).startswith(JPEG_SIGNATURE):
                return JpegHeader(head).upright_pixel_aspect
    return None


def _may_be_half_written(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            head = file.read(_SIGNATURE_BYTES)
    except OSError as error:
        return isinstance(error, FileNotFoundError)
    return not head or bool(PICTURE_SIGNATURE.match(head))


class _HeldFrame(NamedTuple):
    frame: Frame
    pacer: Pacer


class LivePipe(LiveSource):
    """Gives a pipe's frames as they come, or no faster than `fps` on average.

    It ends with the pipe, unless that held a still or only damage, or it `reopens` for the next writer.
    """

    def __init__(self, name: str, open_pipe: Opener, options: SourceOptions, *, reopens: bool = False) -> None:
        size: Size | None = options.raw.size if options.raw else None
        super().__init__(name, SourceStatus(name, STARTING, size, options.fps))
        self._format, self._fps, self._reopens = options.capture_format, options.fps, reopens
        self._frames: Channel[Frame | _HeldFrame | Exception] = Channel()
        self._held: _HeldFrame | None = None
        self._silence: Stopwatch | None = Stopwatch()
        spawn(lambda: self._pump(open_pipe), "pipe")  # Opening a pipe and reading it can both block for ever.

    def close(self) -> None:
        self._frames.close(discard=True)

    def _capture(self, timeout: float) -> Frame | None:
        item = self._frames.get(0 if self._held else timeout)
        if item:
            self._held = item if isinstance(item, _HeldFrame) else None
        elif self._frames.closed:
            raise EOFError
        if held := self._held:
            is_due = held.pacer.wait(timeout)
            item = relabeled(held.frame, timestamp_ns=time.monotonic_ns()) if is_due else None
        if isinstance(item, Exception):
            if not isinstance(item, InputError if self._reopens else DamageError):
                raise item
            self._silence = None
            self._fail(str(item))
        elif isinstance(item, Frame):
            self._silence = Stopwatch()
            return item
        elif self._is_late_by(_PIPE_SILENCE_SECONDS):
            self._fail(f"{self.name} is silent: the program that writes to it has sent no whole frame for a while")
        return None

    def _is_stalled(self) -> bool:
        return self._is_late_by(ANSWER_SECONDS / 2)

    def _is_late_by(self, seconds: float) -> bool:
        return bool(self._silence and self._silence.seconds() > seconds + 1 / (self.status.rate or DEFAULT_FPS))

    def _pump(self, open_pipe: Opener) -> None:
        damage = LiveDamage(self._count_damaged)
        while True:
            try:
                ending, pause = self._read_to_end(open_pipe, damage), 0.0
            except Exception as error:
                ending, pause = error, _REOPEN_SECONDS
            if not (self._frames.put(ending) and self._reopens):
                return
            time.sleep(pause)
            if not Path(self.name).is_fifo():
                self._frames.put(EOFError())
                return

    def _read_to_end(self, open_pipe: Opener, damage: Damage) -> _HeldFrame | Exception:
        """Passes on one writer's frames, and gives what follows them."""
        # If the writer keeps the same rate, any time that is not made up stays in the pipe as delay.
        pacer, count = Pacer(self._fps, makes_up=_PIPE_SILENCE_SECONDS) if self._fps else None, 0
        with open_pipe(damage) as pipe:
            for frame in pipe:
                count, frame = count + 1, as_camera_frame(frame, self._format, pipe.tags.pixel_aspect)
                if pacer:
                    pacer.wait(math.inf)
                if not self._frames.put(relabeled(frame, timestamp_ns=time.monotonic_ns())):
                    return EOFError()
        if count == 1:
            log.info("%s ended after one frame, which stays as a still picture", self.name)
            return _HeldFrame(frame, pacer or Pacer(DEFAULT_FPS))
        log.info("%s ended after %d frames", self.name, count)
        return InputError(f"{self.name} has no writer; waiting for the next") if self._reopens else EOFError()
