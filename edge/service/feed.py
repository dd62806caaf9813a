"""Encodes each frame once, on several cores, and offers the newest picture to every client."""

import asyncio
import contextlib
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from edge.core.workers import core_count
from edge.frames.frame import Frame
from edge.service.threads import in_thread
from edge.sinks.live.clock import capture_time
from edge.sinks.live.jpeg import encode_jpeg
from edge.streaming.channel import Channel
from edge.streaming.ends import Sink
from edge.streaming.meter import Meter

BOUNDARY = "boundarydonotcross"
"""mjpg-streamer's word, which some of its clients look for without reading the header."""

_MOST_ENCODERS = 4


@dataclass(frozen=True, eq=False)
class Picture:
    serial: int
    frame: Frame
    timestamp: str
    """Capture time in seconds since 1970."""
    part: bytes
    """The JPEG as a part of a multipart stream. The next boundary is included: browsers paint when they see it."""
    jpeg: memoryview

    @classmethod
    def encode(cls, serial: int, frame: Frame, quality: int) -> "Picture":
        jpeg, timestamp = encode_jpeg(frame, quality), f"{capture_time(frame).timestamp():.6f}"
        head = f"Content-Type: image/jpeg\r\nContent-Length: {len(jpeg)}\r\nX-Timestamp: {timestamp}\r\n\r\n".encode()
        part = b"".join([head, jpeg, f"\r\n--{BOUNDARY}\r\n".encode()])
        return cls(serial, frame, timestamp, part, memoryview(part)[len(head) : len(head) + len(jpeg)])


class JpegFeed(Sink):
    """`write` is for the pipeline's thread; everything else belongs to the event loop."""

    def __init__(self, quality: Callable[[], int]) -> None:
        self.encoded = Meter()
        self.latest: Picture | None = None
        """None while nobody watches, so that the next client never starts with an old picture."""
        self._quality = quality
        self._watchers = 0
        self._serial = 0
        self._arrived = asyncio.Event()
        self._loop = asyncio.get_running_loop()
        self._queue: Channel[tuple[int, Frame]] = Channel(lossy=True)
        count = min(core_count(), _MOST_ENCODERS)
        self.encoders = [in_thread(self._encode_all, "jpeg") for _ in range(count)]
        """These end early only if they fail."""

    @property
    def dropped(self) -> int:
        return self._queue.dropped

    @property
    def wants_frames(self) -> bool:
        return self._watchers > 0

    def write(self, frame: Frame) -> None:
        self._serial += 1
        self._queue.put((self._serial, frame))

    def close(self) -> None:
        self._queue.close(discard=True)

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        self._watchers += 1
        try:
            yield
        finally:
            self._watchers -= 1
            if not self._watchers:
                self.latest = None

    async def after(self, serial: int, seconds: float) -> Picture | None:
        return await self._wait(lambda picture: picture.serial > serial, seconds)

    async def captured_since(self, moment_ns: int, seconds: float) -> Picture | None:
        """A new picture or, from a camera whose exposure outlasts the wait, its last one."""
        fresh = await self._wait(
            lambda picture: picture.frame.timestamp_ns >= moment_ns and not picture.frame.repeated, seconds
        )
        return fresh or (self.latest if self.latest and self.latest.frame.repeated else None)

    async def _wait(self, wanted: Callable[[Picture], bool], seconds: float) -> Picture | None:
        """The newest picture, as soon as it is one that is wanted; None if that takes too long."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while not (self.latest and wanted(self.latest)):
                    await self._arrived.wait()
                return self.latest
        return None

    def _encode_all(self) -> None:
        while job := self._queue.get():
            started = time.perf_counter()
            picture = Picture.encode(*job, self._quality())
            self._loop.call_soon_threadsafe(self._offer, picture, time.perf_counter() - started)
            del job, picture

    def _offer(self, picture: Picture, seconds: float) -> None:
        self.encoded.record(seconds)
        overtaken = self.latest and self.latest.serial > picture.serial
        if self._watchers and not overtaken:
            self.latest = picture
            self._arrived.set()
            self._arrived.clear()
