"""One view, on a thread of its own: from the hub's frames, through its renderer, to its subscribers."""

import time
from collections.abc import Callable
from typing import NamedTuple

from edge.frames.frame import Frame
from edge.live.budget import MemoryBudget, NoRoom
from edge.live.exposures import ExposureClock
from edge.live.feed import Picture, PictureFeed
from edge.live.footprint import Audience
from edge.live.governor import Conditions
from edge.live.h264 import H264Encoders, H264Feed
from edge.live.jpeg import JpegEncoders, JpegFeed
from edge.live.limits import Limits
from edge.live.params import ViewParams
from edge.live.readings import Readings
from edge.live.renderer import ViewRenderer
from edge.measure.noise import NoiseMeter
from edge.options.view import AUTO
from edge.streaming.channel import WAKE_SECONDS, Channel
from edge.streaming.meter import Meter
from edge.view.chain import Status, ViewChain


class Resources(NamedTuple):
    """What all of a source's views share."""

    limits: Limits
    budget: MemoryBudget
    jpeg: JpegEncoders
    h264: H264Encoders
    conditions: Callable[[], Conditions]
    latest: Callable[[], Frame]
    exposures: ExposureClock
    scaled: Meter
    noise: NoiseMeter


class ViewWorker:
    def __init__(self, params: ViewParams, resources: Resources, *, is_shared: bool = False) -> None:
        """A failure of the shared view ends the hub. Any other view shows it on a card, so that the rest go on."""
        self.params = params
        """Any thread may replace them."""
        self.frozen: Frame | None = None
        """Shown in place of the source's frames."""
        self.frames: Channel[Callable[[], Frame]] = Channel(lossy=True)
        """Each gives a corrected frame."""
        self.renderer = ViewRenderer(resources.limits, resources.budget, resources.noise)
        self.claim, self.exposures = self.renderer.claim, resources.exposures
        self.readings, self.scaled = Readings(resources.noise, self.renderer.as_shown), Meter()
        self.pictures, self.jpeg, self.h264 = self._feeds = (
            PictureFeed(),
            JpegFeed(resources.jpeg),
            H264Feed(resources.h264, may_be_kept=is_shared),
        )
        self._resources, self._is_shared = resources, is_shared

    @property
    def wants_frames(self) -> bool:
        return any(feed.wants_frames for feed in self._feeds)

    @property
    def chain(self) -> ViewChain:
        return self.renderer.chain

    @property
    def status(self) -> Status:
        """What it really does, which under auto is the governor's choice."""
        first = Status("sharp" if self.params.method == AUTO else self.params.method)
        return (self.chain.status or first)._replace(too_slow=self.renderer.governor.too_slow)

    @property
    def is_resized(self) -> bool:
        """Whether its viewers, who all take any size, have another than the view's own just now."""
        return bool(self.renderer.chosen_size) and self.audience().takes_any_size

    def audience(self, without: object = None) -> Audience:
        pictures, jpeg, h264 = ([each for each in feed.subscribers if each is not without] for feed in self._feeds)
        any_size = [each.takes_any_size for each in (*pictures, *jpeg, *h264)]
        # The shared view is always ready for a snapshot, and for a recording that has yet to begin.
        ready_for_video = self._is_shared and self._resources.h264.keeps_video
        counts = len(jpeg) + self._is_shared, len(h264) + ready_for_video
        needs_pixels = bool(h264) or self.pictures.wants_frames
        return Audience(*counts, any_size.count(False), any_size.count(True), needs_pixels, self._is_shared)

    def run(self) -> None:
        """Until `frames` is closed."""
        try:
            while True:
                was_closed, corrected = self.frames.closed, self.frames.get(WAKE_SECONDS)
                if corrected and self.wants_frames:
                    self._deliver(corrected)
                elif was_closed and not corrected:
                    break
                elif not self.frames.closed:
                    self.renderer.rest(self._resources.latest(), self.params, self.audience())
                del corrected  # A camera's buffer goes back before the wait for the next.
        finally:
            self.claim.need = 0
            self.h264.close()
            if not self._is_shared:
                self.jpeg.close()
                self.renderer.close()

    def _deliver(self, corrected: Callable[[], Frame]) -> None:
        started = time.monotonic()
        if picture := self._picture(self.frozen or corrected(), self.params):
            for meter in self.scaled, self._resources.scaled:
                meter.record(time.monotonic() - started)
            for feed in self._feeds:
                if feed.wants_frames:
                    feed.write(picture)

    def _picture(self, frame: Frame, params: ViewParams) -> Picture | None:
        conditions = self._resources.conditions()
        wanted_rate = max((each.fps for feed in self._feeds for each in feed.subscribers), default=conditions.rate)
        conditions = conditions._replace(
            rate=min(conditions.rate, wanted_rate), encoding=self.jpeg.pace + self.h264.pace
        )
        try:
            return self.renderer(frame, params, self.audience(), conditions, wants_jpeg=self.jpeg.wants_frames)
        except NoRoom as shortage:  # Any other view's streams are about to end.
            return self.renderer.card(frame, params, shortage.cause) if self._is_shared else None
        except Exception as error:
            if self._is_shared:
                raise
            return self.renderer.card(frame, params, f"this view failed: {error!r}")
