"""Encodes each view's picture as JPEG once, on several cores, for all who watch that view."""

import itertools
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from edge.core.workers import core_count
from edge.frames.clock import seconds_since_1970
from edge.frames.frame import Frame
from edge.live.feed import Detail, Feed, Picture, Subscriber
from edge.sinks.jpeg import JpegEncoder
from edge.streaming.meter import Meter

BOUNDARY = "boundarydonotcross"
"""mjpg-streamer's word, which some of its clients look for without reading the header."""

JPEG_THREADS = min(core_count(), 4)

_STALE_NS = 10**9


class _JpegJob(NamedTuple):
    """A picture without its source, whose buffer the camera needs back."""

    serial: int
    frame: Frame
    quality: int
    detail: Detail


@dataclass(frozen=True, eq=False)
class EncodedPicture:
    serial: int
    frame: Frame
    timestamp: str
    """Capture time in seconds since 1970."""
    part: bytes
    """The JPEG as a part of a multipart stream. The next boundary is included: browsers paint when they see it."""
    data: memoryview
    detail: Detail

    @classmethod
    def of(cls, data: bytes, serial: int, frame: Frame, detail: Detail) -> "EncodedPicture":
        timestamp = f"{seconds_since_1970(frame.timestamp_ns):.6f}"
        headers = f"Content-Type: image/jpeg\r\nContent-Length: {len(data)}\r\nX-Timestamp: {timestamp}\r\n"
        head = (headers + "X-UStreamer-Online: false\r\n" * bool(frame.fault) + "\r\n").encode()
        part = b"".join([head, data, f"\r\n--{BOUNDARY}\r\n".encode()])
        return cls(serial, frame, timestamp, part, memoryview(part)[len(head) : len(head) + len(data)], detail)


class JpegEncoders:
    """The threads that encode for every feed, each feed in its turn. They start with the first picture."""

    def __init__(self, spawn: Callable[[Callable[[], None], str], object]) -> None:
        self.encoder, self.encoded = JpegEncoder(), Meter()
        self.dropped = 0
        self._spawn, self._unstarted = spawn, JPEG_THREADS
        self.serials = itertools.count(1)
        self._waiting: dict[JpegFeed, _JpegJob] = {}
        self._busy: list[JpegFeed] = []
        lock = threading.RLock()
        self._changed, self._finished = threading.Condition(lock), threading.Condition(lock)
        self._closed = False

    def submit(self, feed: "JpegFeed", picture: Picture) -> None:
        """It takes the place of that feed's frame which is still waiting, if one is."""
        with self._changed:
            while self._unstarted:
                self._spawn(self._encode_all, "jpeg")
                self._unstarted -= 1
            self.dropped += feed in self._waiting
            self._waiting[feed] = _JpegJob(next(self.serials), picture.frame, picture.params.quality, picture.detail)
            self._changed.notify()

    def withdraw(self, feed: "JpegFeed") -> None:
        """Returns when none of that feed's pictures takes memory here any more."""
        with self._changed:
            self._waiting.pop(feed, None)
            self._finished.wait_for(lambda: feed not in self._busy)

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        self.encoder.close()

    def _encode_all(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closed)
                if self._closed:
                    return
                feed = next(iter(self._waiting))
                job = self._waiting.pop(feed)
                self._busy.append(feed)
            try:
                self._encode(feed, job)
            finally:
                del job
                with self._changed:
                    self._busy.remove(feed)
                    self._finished.notify_all()
            del feed

    def _encode(self, feed: "JpegFeed", job: _JpegJob) -> None:
        started = time.perf_counter()
        data = self.encoder.encode(job.frame, job.quality)
        self.encoded.record(seconds := time.perf_counter() - started)
        feed.timed(seconds / JPEG_THREADS, job.frame.size)  # So many can be under way at once.
        feed.finish(EncodedPicture.of(data, job.serial, job.frame, job.detail))


class JpegFeed(Feed[EncodedPicture]):
    def __init__(self, encoders: JpegEncoders) -> None:
        super().__init__()
        self.streak = 0
        """Exposures since it last stood idle."""
        self._encoders = encoders

    def close(self) -> None:
        self._encoders.withdraw(self)

    def write(self, picture: Picture) -> None:
        if picture.jpeg:
            self.finish(EncodedPicture.of(picture.jpeg, next(self._encoders.serials), picture.frame, picture.detail))
        else:
            self._encoders.submit(self, picture)

    def add(self, subscriber: Subscriber[EncodedPicture]) -> None:
        with self._lock:  # An old picture was made for a subscriber with a low rate.
            self._recent = [each for each in self._recent if time.monotonic_ns() - each.frame.timestamp_ns < _STALE_NS]
            super().add(subscriber)

    def finish(self, jpeg: EncodedPicture) -> None:
        with self._lock:
            is_overtaken = self._recent and self._recent[0].serial > jpeg.serial
            if self.subscribers and not is_overtaken:
                self.streak = self.streak * bool(self._recent) + (not jpeg.frame.repeated)
                self._recent = [jpeg]
                self._publish(jpeg)
