"""One view, on a thread of its own: from the hub's frames, through its renderer, to its subscribers."""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import NamedTuple

from edge.errors import EdgeError
from edge.frames.deferred import relabeled
from edge.frames.frame import Frame
from edge.live.budget import MemoryBudget, NoRoom
from edge.live.exposures import ExposureClock
from edge.live.feed import Picture, PictureFeed
from edge.live.footprint import Audience
from edge.live.governor import Conditions
from edge.live.h264 import H264Encoders, H264Feed
from edge.live.jpeg import JpegEncoders, JpegFeed
from edge.live.limits import Limits
from edge.live.moment import History, Moment
from edge.live.params import ViewParams
from edge.live.plan import ViewPlan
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
        self.frozen: Moment | None = None
        """Shown in place of the source's frames, and drawn again only for a change or a refresh."""
        self.frames: Channel[Callable[[], Frame]] = Channel(lossy=True)
        """Each gives a corrected frame."""
        self.renderer = ViewRenderer(resources.limits, resources.budget, resources.noise)
        self.claim, self.exposures = self.renderer.claim, resources.exposures
        self.noise, self.history = resources.noise, History(resources.budget)
        self.readings, self.scaled = Readings(resources.noise, self.renderer.as_shown), Meter()
        self.pictures, self.jpeg, self.h264 = self._feeds = (
            PictureFeed(),
            JpegFeed(resources.jpeg),
            H264Feed(resources.h264, may_be_kept=is_shared),
        )
        self._resources, self._is_shared = resources, is_shared
        self._asked: deque[Future[Moment]] = deque()
        self._drawn_for: object = None

    @property
    def wants_frames(self) -> bool:
        return self._is_wanted and not (self.frozen and self._drawn_for == self._occasion)

    @property
    def latest(self) -> Frame:
        """The frame that it shows, for its size and state."""
        frozen = self.frozen
        return frozen.frame if frozen else self._resources.latest()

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

    def least_memory(self, audience: Audience) -> float:
        """That it would need with these subscribers. Raises ValueError if it shows a card."""
        frozen = self.frozen
        return ViewPlan(frozen.pinned(self.params) if frozen else self.params, self.latest, audience).least_memory

    def ask_for_moment(self) -> Future[Moment]:
        """That of its next picture."""
        self._asked.append(answer := Future[Moment]())
        self._drawn_for = None
        return answer

    def run(self) -> None:
        """Until `frames` is closed."""
        try:
            while True:
                was_closed, corrected = self.frames.closed, self.frames.get(WAKE_SECONDS)
                if corrected and self._is_wanted:
                    self._deliver(corrected)
                elif was_closed and not corrected:
                    break
                elif not self.frames.closed:
                    self._rest()
                del corrected  # A camera's buffer goes back before the wait for the next.
        finally:
            self.claim.need = 0
            self.history.close()
            self.h264.close()
            if not self._is_shared:
                self.jpeg.close()
                self.renderer.close()
                self.frozen = self._drawn_for = None

    @property
    def _is_wanted(self) -> bool:
        return bool(self._asked) or any(feed.wants_frames for feed in self._feeds)

    @property
    def _occasion(self) -> object:
        """A frozen picture stands for as long as this does."""
        return self.frozen, self.params, [feed.subscribers for feed in self._feeds]

    @property
    def _looks_back(self) -> bool:
        return not self.frozen and any(each.looks_back for feed in self._feeds for each in feed.subscribers)

    def _held(self) -> Moment | None:
        """`frozen`, once the renderer and the readings have learnt of it."""
        if (frozen := self.frozen) is not self.renderer.frozen:
            self.renderer.hold(frozen)
            self.readings.forget()
        return frozen

    def _rest(self) -> None:
        if not self._looks_back:
            self.history.clear()
        frozen = self._held()
        self.renderer.rest(frozen.frame if frozen else self._resources.latest(), self.params, self.audience())

    def _deliver(self, corrected: Callable[[], Frame]) -> None:
        started, self._drawn_for = time.monotonic(), self.frozen and self._occasion
        frozen = self._held()
        if not (picture := self._picture(frozen.frame if frozen else corrected(), self.params)):
            self._drawn_for = None
            return
        for meter in self.scaled, self._resources.scaled:
            meter.record(time.monotonic() - started)
        self._remember(picture, frozen)
        for feed in self._feeds:
            if feed.wants_frames:
                feed.write(_as_of_now(picture) if frozen and feed is self.h264 else picture)

    def _remember(self, picture: Picture, frozen: Moment | None) -> None:
        """Before the picture goes out, so that nobody has seen one that the history lacks."""
        if self._looks_back and not picture.frame.fault and History.suits(picture.source):
            self.history.add(self.renderer.moment_of(picture))
        else:
            self.history.clear()
        while self._asked:
            if picture.frame.fault:
                self._asked.popleft().set_exception(EdgeError(picture.frame.fault))
            else:
                self._asked.popleft().set_result(frozen or self.renderer.moment_of(picture))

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


def _as_of_now(picture: Picture) -> Picture:
    """A video's time goes on while its picture stands still."""
    return picture._replace(frame=relabeled(picture.frame, timestamp_ns=time.monotonic_ns()))
