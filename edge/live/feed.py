"""How a view's output reaches those who want it."""

import math
import statistics
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from fractions import Fraction
from typing import Generic, NamedTuple, TypeVar

from edge.core.types import Size
from edge.frames.frame import Frame
from edge.live.params import ViewParams
from edge.streaming.meter import Meter

Item = TypeVar("Item")

_FEWEST_PACES, _MOST_PACES = 5, 15


class Detail(NamedTuple):
    """What went into a picture."""

    source_pixels: Size = (0, 0)
    frames: float = 1.0
    """How many are merged, as a mean over the view."""


class Picture(NamedTuple):
    """A view's output, and what it was made from."""

    frame: Frame
    source: Frame
    params: ViewParams
    detail: Detail = Detail()
    jpeg: bytes | None = None
    """The source's own, if it shows exactly this."""


class Subscriber(ABC, Generic[Item]):
    """Takes a view's pictures, JPEGs or H.264 packets. It is called on the thread that made them, which it holds up."""

    is_archival = False
    """What it takes is recorded or published, so no viewer may lower its quality."""
    takes_any_size = False
    """It leaves the size of the pictures to the view."""
    looks_back = False
    """Its viewer may ask to freeze a picture that the view has already left behind."""
    fps = math.inf
    """The most frames a second that it wants."""

    @property
    def wants_frames(self) -> bool:
        """Nothing is scaled or encoded unless some subscriber wants it. Then all of the feed's are given it."""
        return True

    @abstractmethod
    def take(self, item: Item) -> None: ...

    def fail(self, reason: str) -> None:
        """The encoder has failed, and will be tried again later."""


class Feed(ABC, Generic[Item]):
    """A view's output in one form, and its subscribers. Safe from any thread."""

    def __init__(self) -> None:
        self.subscribers: tuple[Subscriber[Item], ...] = ()
        self.published = Meter()
        self._recent: list[Item] = []
        """What a new subscriber starts with."""
        self._lock = threading.RLock()
        self._paces: deque[float] = deque(maxlen=_MOST_PACES)

    @property
    def pace(self) -> float:
        """Seconds that its encoder takes for a pixel. It is 0 without subscribers, and until that has been measured."""
        paces = self._paces.copy()
        return statistics.median(paces) if self.subscribers and len(paces) >= _FEWEST_PACES else 0.0

    @property
    def wants_frames(self) -> bool:
        return any(subscriber.wants_frames for subscriber in self.subscribers)

    @abstractmethod
    def write(self, picture: Picture) -> None:
        """Called on the view's thread."""

    def add(self, subscriber: Subscriber[Item]) -> None:
        with self._lock:
            for item in self._recent:
                subscriber.take(item)
            self.subscribers += (subscriber,)

    def remove(self, subscriber: Subscriber[Item]) -> None:
        with self._lock:
            self.subscribers = tuple(each for each in self.subscribers if each is not subscriber)
            if not self.subscribers:
                self._recent.clear()

    def timed(self, seconds: float, size: Size) -> None:
        """Tell it how long a picture took to encode."""
        self._paces.append(seconds / math.prod(size))

    def _publish(self, item: Item) -> None:
        with self._lock:
            self.published.record()
            for subscriber in self.subscribers:
                subscriber.take(item)


class PictureFeed(Feed[Picture]):
    """The pictures as they are."""

    def write(self, picture: Picture) -> None:
        self._publish(picture)


class Throttle:
    """Holds frames to a rate. It keeps to a fixed grid, since they come at the camera's own times."""

    def __init__(self, fps: float | Fraction | None = None) -> None:
        self.fps = fps
        self._due_ns = 0

    @property
    def is_due(self) -> bool:
        return self._due_ns <= time.monotonic_ns()

    def tick(self) -> None:
        if self.fps:
            interval, now = round(1e9 / self.fps), time.monotonic_ns()
            self._due_ns = self._due_ns + interval if now - self._due_ns < interval else now + interval
