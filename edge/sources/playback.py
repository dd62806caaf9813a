"""Files and pipes as live sources."""

import logging
import math
import threading
import time
from collections.abc import Callable, Generator
from dataclasses import replace
from pathlib import Path

from edge.core.types import Size
from edge.errors import InputError
from edge.frames.frame import Frame
from edge.options.source import DEFAULT_FPS, SourceOptions
from edge.sources.files.damage import Damage, DamageError, LiveDamage
from edge.sources.files.signatures import PICTURE_SIGNATURE
from edge.sources.livesource import ANSWER_SECONDS, STARTING, LiveSource, Pacer, as_camera_frame
from edge.sources.status import SourceStatus
from edge.sources.watching import Version, Watch
from edge.streaming.channel import Channel
from edge.streaming.ends import Source

Opener = Callable[[Damage], Source]

_PIPE_SILENCE_SECONDS = 5
_ABSENCE_SECONDS = 5
# A file that cannot be read is only counted as damaged once it has stayed as it is for this long.
_REWRITE_SECONDS = 1
_SIGNATURE_BYTES = 16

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
                return replace(frame, timestamp_ns=time.monotonic_ns())
        return None

    def _set_rate(self, own: float | None) -> None:
        rate = self._fps or own or DEFAULT_FPS
        if rate != self.status.rate:
            self._note_rate(rate)
            self._pacer = Pacer(rate)

    def _open(self) -> Source:
        self._file = self._reopen(self._damage)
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
                    for frame in file:
                        count += 1
                        self._shown = as_camera_frame(frame, self._format)
                        yield self._shown
            except (InputError, OSError) as error:
                problem = str(error)
            self._file = None
            if count <= 1:
                yield from self._hold_until_changed(problem, self._version)
            elif Path(self.name).is_file() and self._watch.version() != self._version:
                yield from self._hold_until_changed(None, ())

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


def _may_be_half_written(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            head = file.read(_SIGNATURE_BYTES)
    except OSError as error:
        return isinstance(error, FileNotFoundError)
    return not head or bool(PICTURE_SIGNATURE.match(head))


class LivePipe(LiveSource):
    """Gives a pipe's frames as they come, or no faster than `fps` on average.

    It ends with the pipe, unless that held a still, or only damage.
    """

    def __init__(self, name: str, open_pipe: Opener, options: SourceOptions) -> None:
        size: Size | None = options.raw.size if options.raw else None
        super().__init__(name, SourceStatus(name, STARTING, size, options.fps))
        self._format = options.capture_format
        self._frames: Channel[Frame | Exception] = Channel()
        self._heard_at = time.monotonic()
        # Opening a pipe and reading it can both block for ever.
        threading.Thread(target=self._pump, args=(open_pipe, options.fps), name="edge_pipe", daemon=True).start()

    def close(self) -> None:
        self._frames.close(discard=True)

    def _capture(self, timeout: float) -> Frame | None:
        item = self._frames.get(timeout)
        if isinstance(item, DamageError):
            self._heard_at = math.inf
            self._fail(str(item))
            return None
        if isinstance(item, Exception):
            raise item
        if item:
            self._heard_at = time.monotonic()
        elif self._frames.closed:
            raise EOFError
        elif self._is_late_by(_PIPE_SILENCE_SECONDS):
            self._fail(f"{self.name} is silent: the program that writes to it has sent no whole frame for a while")
        return item

    def _is_stalled(self) -> bool:
        return self._is_late_by(ANSWER_SECONDS / 2)

    def _is_late_by(self, seconds: float) -> bool:
        return time.monotonic() - self._heard_at > seconds + 1 / (self.status.rate or DEFAULT_FPS)

    def _pump(self, open_pipe: Opener, fps: float | None) -> None:
        # If the writer keeps the same rate, any time that is not made up stays in the pipe as delay.
        pacer, count = Pacer(fps, makes_up=_PIPE_SILENCE_SECONDS) if fps else None, 0
        try:
            with open_pipe(LiveDamage(self._count_damaged)) as pipe:
                for frame in pipe:
                    count += 1
                    frame = as_camera_frame(frame, self._format)
                    if not self._pass_on(frame, pacer):
                        return
            if count == 1:
                log.info("%s ended after one frame, which stays as a still picture", self.name)
                pacer = pacer or Pacer(DEFAULT_FPS)
                while self._pass_on(frame, pacer):
                    pass
            else:
                log.info("%s ended after %d frames", self.name, count)
            raise EOFError
        except Exception as error:
            self._frames.put(error)

    def _pass_on(self, frame: Frame, pacer: Pacer | None) -> bool:
        """False once the source is closed."""
        if pacer:
            pacer.wait(math.inf)
        return self._frames.put(replace(frame, timestamp_ns=time.monotonic_ns()))
