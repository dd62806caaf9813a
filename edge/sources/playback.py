"""Files and pipes as live sources."""

import itertools
import logging
import math
import threading
import time
from collections.abc import Callable, Generator
from dataclasses import replace

from edge.core.checks import Size
from edge.errors import InputError
from edge.frames.color import convert
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.options.source import DEFAULT_FPS
from edge.sources.livesource import STARTING, LiveSource, Pacer
from edge.sources.status import SourceStatus
from edge.streaming.channel import Channel
from edge.streaming.ends import Source

_PIPE_SILENCE_SECONDS = 5

log = logging.getLogger(__name__)


class LoopingFile(LiveSource):
    """Plays a picture, a folder or a video over and over, at `fps` or its own rate."""

    def __init__(self, name: str, reopen: Callable[[], Source], fps: float | None) -> None:
        self._file = reopen()
        rate = float(fps or self._file.rate or DEFAULT_FPS)
        super().__init__(name, SourceStatus(name, rate=rate))
        self._pacer = Pacer(rate)
        self._frames = self._loop(reopen)

    def close(self) -> None:
        self._file.close()

    def _capture(self, timeout: float) -> Frame | None:
        if not self._pacer.wait(timeout):
            return None
        return replace(next(self._frames), timestamp_ns=time.monotonic_ns())

    def _loop(self, reopen: Callable[[], Source]) -> Generator[Frame, None, None]:
        while True:
            count = 0
            for frame in map(_as_camera_frame, self._file):
                count += 1
                yield frame
            self._file.close()
            if count == 0:
                raise InputError(f"{self.name} holds no frames")
            if count == 1:
                yield from itertools.repeat(frame)
            self._file = reopen()


class LivePipe(LiveSource):
    """Gives a pipe's frames as they come, or no faster than `fps`. It ends with the pipe, unless that held a still."""

    def __init__(self, name: str, open_pipe: Callable[[], Source], fps: float | None, size: Size | None) -> None:
        super().__init__(name, SourceStatus(name, STARTING, size, fps))
        self._frames: Channel[Frame | Exception] = Channel()
        self._heard_at = time.monotonic()
        # Opening a pipe and reading it can both block for ever.
        threading.Thread(target=self._pump, args=(open_pipe, fps), name="edge_pipe", daemon=True).start()

    def close(self) -> None:
        self._frames.close(discard=True)

    def _capture(self, timeout: float) -> Frame | None:
        item = self._frames.get(timeout)
        if isinstance(item, Exception):
            raise item
        if item:
            self._heard_at = time.monotonic()
        elif self._frames.closed:
            raise EOFError
        elif time.monotonic() - self._heard_at > _PIPE_SILENCE_SECONDS + 1 / (self.status.rate or DEFAULT_FPS):
            self._fail(f"{self.name} is silent: the program that writes to it has sent no frame for a while")
        return item

    def _pump(self, open_pipe: Callable[[], Source], fps: float | None) -> None:
        pacer, count = Pacer(fps) if fps else None, 0
        try:
            with open_pipe() as pipe:
                for frame in map(_as_camera_frame, pipe):
                    count += 1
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


def _as_camera_frame(frame: Frame) -> Frame:
    if frame.format.is_grey:
        return convert(frame, PixelFormat.GRAY, bits=8 if frame.bits <= 8 else 16)
    return convert(frame, PixelFormat.YUV420, bits=8)
