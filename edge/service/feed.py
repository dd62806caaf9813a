"""Encodes each view's frame once, on several cores, and offers the newest picture to all who watch that view."""

import asyncio
import contextlib
import itertools
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from edge.core.workers import core_count
from edge.frames.clock import capture_time
from edge.frames.frame import Frame
from edge.service.threads import in_thread
from edge.sinks.live.jpeg import encode_jpeg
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


class Encoders:
    """The threads that encode for every feed, each feed in its turn. Create it on the event loop."""

    def __init__(self) -> None:
        self.encoded = Meter()
        self.dropped = 0
        self._serials = itertools.count(1)
        self._waiting: dict[JpegFeed, tuple[int, Frame]] = {}
        self._changed = threading.Condition()
        self._closed = False
        self._loop = asyncio.get_running_loop()
        self.workers = [in_thread(self._encode_all, "jpeg") for _ in range(min(core_count(), _MOST_ENCODERS))]
        """These end early only if they fail."""

    def submit(self, feed: "JpegFeed", frame: Frame) -> None:
        """Safe from any thread. It takes the place of that feed's frame which is still waiting, if one is."""
        with self._changed:
            self.dropped += feed in self._waiting
            self._waiting[feed] = next(self._serials), frame
            self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def _encode_all(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closed)
                if self._closed:
                    return
                feed = next(iter(self._waiting))
                job = self._waiting.pop(feed)
            with self.encoded.timing():
                picture = Picture.encode(*job, feed.quality())
            self._loop.call_soon_threadsafe(feed.offer, picture)
            del feed, job, picture


class JpegFeed(Sink):
    """One view's pictures. The sink's side is for the view's thread; everything else belongs to the event loop."""

    def __init__(self, encoders: Encoders, quality: Callable[[], int]) -> None:
        self.quality = quality
        self.offered = Meter()
        self.latest: Picture | None = None
        """None while nobody watches, so that the next client never starts with an old picture."""
        self.streak = 0
        """Pictures since there was last nobody to watch."""
        self.watchers: tuple[Watcher, ...] = ()
        self._encoders = encoders

    @property
    def wants_frames(self) -> bool:
        now = time.monotonic_ns()
        return any(watcher.due_ns <= now for watcher in self.watchers)

    def write(self, frame: Frame) -> None:
        self._encoders.submit(self, frame)

    def offer(self, picture: Picture) -> None:
        self.offered.record()
        overtaken = self.latest and self.latest.serial > picture.serial
        if self.watchers and not overtaken:
            self.streak = self.streak + 1 if self.latest else 1
            self.latest = picture
            for watcher in self.watchers:
                watcher.arrived.set()


class Watcher:
    """Waits for the pictures of a feed, which may become another feed meanwhile."""

    def __init__(self) -> None:
        self.feed: JpegFeed | None = None
        self.arrived = asyncio.Event()
        self.due_ns = 0
        """Until then it wants no picture."""

    @property
    def latest(self) -> Picture | None:
        return self.feed.latest if self.feed else None

    def watch(self, feed: JpegFeed | None) -> None:
        if left := self.feed:
            left.watchers = tuple(watcher for watcher in left.watchers if watcher is not self)
            left.latest = left.latest if left.watchers else None
        if feed:
            feed.watchers += (self,)
        self.feed = feed
        self.arrived.set()

    async def after(self, serial: int, seconds: float) -> Picture | None:
        return await self._wait(lambda picture: picture.serial > serial and time.monotonic_ns() >= self.due_ns, seconds)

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
                    self.arrived.clear()
                    await self.arrived.wait()
                return self.latest
        return None
