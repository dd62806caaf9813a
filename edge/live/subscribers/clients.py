"""The subscribers that an HTTP request waits on: one for JPEG, and one for H.264."""

import asyncio
import math
import secrets
import time
from abc import abstractmethod
from collections import deque
from collections.abc import Callable

from edge.core.types import Size
from edge.live.feed import Feed, Item, Subscriber, Throttle
from edge.live.jpeg import EncodedPicture
from edge.live.moment import Moment
from edge.live.params import ViewParams
from edge.live.subscribers.clip import Clip
from edge.live.worker import ViewWorker
from edge.sinks.h264.packets import Packet
from edge.streaming.meter import Meter

# A client with no more than this waiting at a key frame was only held up for a moment, and loses nothing.
_MOST_LATE_PACKETS = 8
_LEFT_OVER_SECONDS = 1


class Client(Subscriber[Item]):
    """A stream, or a snapshot that is being waited for. It can move between views. Create it on the event loop."""

    format: str

    def __init__(self, params: ViewParams, key: str = "", moment: Moment | None = None) -> None:
        """With a `moment`, it is shown that in place of the source's frames."""
        self.moment = moment
        self.clip: Clip | None = None
        """It goes along from view to view."""
        self.params, self.key, self.id = params, key, secrets.token_hex(8)
        self.worker: ViewWorker
        self.sent = Meter()
        self.is_saving = False
        """It takes one picture of a view that is playing, and so does not count against the limits on views."""
        self._feed: Feed[Item] | None = None
        self._unwanted_size: Size | None = None
        self._joined_at = 0.0
        self._loop, self._arrived, self._is_waiting = asyncio.get_running_loop(), asyncio.Event(), False

    def would_take_any_size(self, params: ViewParams) -> bool:
        return params.takes_any_size

    def move(self, params: ViewParams, worker: ViewWorker) -> None:
        self.params, self.worker, feed = params, worker, self._feed_of(worker)
        self.takes_any_size, self.fps = self.would_take_any_size(params), float(params.fps or math.inf)
        if feed is not self._feed:
            self.leave()
            self._feed, self._unwanted_size = feed, None if self.takes_any_size else worker.renderer.chosen_size
            self._joined_at = time.monotonic()
            feed.add(self)
        self.carry(self.clip)

    def carry(self, clip: Clip | None) -> None:
        self.clip = clip
        if clip:
            clip.follow(self.worker, takes_any_size=self.takes_any_size, is_encoded=self.format == "h264")

    def leave(self) -> None:
        if self._feed:
            self._feed.remove(self)
        self._feed = None
        self._start_afresh()

    @abstractmethod
    def _feed_of(self, worker: ViewWorker) -> Feed[Item]: ...

    def _is_left_over(self, size: Size) -> bool:
        """Whether the picture was made before this client came, for viewers who take any size."""
        if self._unwanted_size and (
            size != self._unwanted_size or time.monotonic() > self._joined_at + _LEFT_OVER_SECONDS
        ):
            self._unwanted_size = None
        return bool(self._unwanted_size)

    @abstractmethod
    def _start_afresh(self) -> None:
        """Forget what the last feed gave."""

    def _wake(self) -> None:
        if self._is_waiting:
            self._loop.call_soon_threadsafe(self._arrived.set)

    async def _wait(self, is_ready: Callable[[], object], seconds: float) -> bool:
        self._is_waiting = True
        try:
            async with asyncio.timeout(seconds):
                while not is_ready():
                    self._arrived.clear()
                    await self._arrived.wait()
        except TimeoutError:
            return False
        finally:
            self._is_waiting = False
        return True


class MjpegSubscriber(Client[EncodedPicture]):
    """Keeps only the newest picture, so a slow client skips to that."""

    format = "mjpeg"
    latest: EncodedPicture | None = None
    throttle = Throttle()

    @property
    def wants_frames(self) -> bool:
        return self.throttle.is_due

    def move(self, params: ViewParams, worker: ViewWorker) -> None:
        if params.fps != self.throttle.fps:
            self.throttle = Throttle(params.fps)
        super().move(params, worker)

    def take(self, jpeg: EncodedPicture) -> None:
        if not self._is_left_over(jpeg.frame.size):
            self.latest = jpeg
            self._wake()

    async def wait(self, wanted: Callable[[EncodedPicture], bool], seconds: float) -> EncodedPicture | None:
        """The newest picture, as soon as it is one that is wanted; None if that takes too long."""
        return self.latest if await self._wait(lambda: self.latest and wanted(self.latest), seconds) else None

    async def after(self, serial: int, seconds: float) -> EncodedPicture | None:
        return await self.wait(lambda jpeg: jpeg.serial > serial and self.throttle.is_due, seconds)

    def _feed_of(self, worker: ViewWorker) -> Feed[EncodedPicture]:
        return worker.jpeg

    def _start_afresh(self) -> None:
        self.latest = None


class SnapshotSubscriber(MjpegSubscriber):
    def would_take_any_size(self, params: ViewParams) -> bool:
        """One picture has no rate to hold, and is kept."""
        return False


class H264Subscriber(Client[Packet]):
    """A slow client skips to a key frame. What it has waiting is what the feed keeps anyway, and a few packets more."""

    format = "h264"
    waiting: deque[Packet]
    failure: str | None

    def take(self, packet: Packet) -> None:
        if self._is_left_over(packet.track.size):
            return
        if packet.is_key and len(self.waiting) > _MOST_LATE_PACKETS:
            self.waiting = deque([packet])  # Never emptied, since the event loop may be about to take from it.
        else:
            self.waiting.append(packet)
        self._wake()

    def fail(self, reason: str) -> None:
        self.failure = reason
        self._wake()

    async def wait(self, seconds: float, wanted: Callable[[Packet], bool] = lambda _: True) -> None:
        """Until the newest packet that is waiting is wanted, or the encoder has failed, but no longer than this."""
        await self._wait(lambda: self.failure or (self.waiting and wanted(self.waiting[-1])), seconds)

    def _feed_of(self, worker: ViewWorker) -> Feed[Packet]:
        return worker.h264

    def _start_afresh(self) -> None:
        self.waiting, self.failure = deque(), None
