"""One view, on a thread of its own: from the hub's frames, through the view chain, to its subscribers."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from edge.frames.frame import Frame
from edge.frames.nosignal import no_signal
from edge.geometry.streams import cheapest_stream, pixels_in_view
from edge.live.costs import Workload
from edge.live.feed import Picture, PictureFeed
from edge.live.governor import Conditions, Governor, ladder
from edge.live.h264 import H264Encoders, H264Feed
from edge.live.jpeg import JpegEncoders, JpegFeed
from edge.live.limits import Limits
from edge.live.params import ViewParams
from edge.live.readings import Readings
from edge.measure.noise import NoiseMeter
from edge.options.view import AUTO
from edge.streaming.channel import Channel
from edge.streaming.meter import Meter
from edge.view.chain import Status, ViewChain, changes_nothing
from edge.view.condition import ConditionTracker

log = logging.getLogger(__name__)

_IDLE_SECONDS = 5
_TOO_NOISY_FOR_SHARP, _HYSTERESIS = 4.5, 0.75


class Resources(NamedTuple):
    """What all of a source's views share."""

    limits: Limits
    jpeg: JpegEncoders
    h264: H264Encoders
    conditions: Callable[[], Conditions]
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
        self.chain, self.readings = ViewChain(live=True, noise=resources.noise), Readings(resources.noise)
        self.scaled = Meter()
        self.pictures, self.jpeg, self.h264 = self._feeds = (
            PictureFeed(),
            JpegFeed(resources.jpeg),
            H264Feed(resources.h264),
        )
        self._resources, self._is_shared = resources, is_shared
        self._governor, self._governed_at = Governor(), 0.0
        self._tracker, self._is_noisy = ConditionTracker(), False
        self._planned_for: object = None
        self._reported: str | None = None

    @property
    def wants_frames(self) -> bool:
        return any(feed.wants_frames for feed in self._feeds)

    @property
    def status(self) -> Status:
        """What it really does, which under auto is the governor's choice."""
        first = Status("sharp" if self.params.method == AUTO else self.params.method)
        return (self.chain.status or first)._replace(too_slow=self._governor.too_slow)

    def run(self) -> None:
        """Until `frames` is closed."""
        try:
            while corrected := self.frames.get():
                if self.wants_frames:
                    self._deliver(corrected)
                del corrected  # A camera's buffer goes back before the wait for the next.
        finally:
            self.h264.close()

    def _deliver(self, corrected: Callable[[], Frame]) -> None:
        started = time.monotonic()
        frame, params = self.frozen or corrected(), self.params
        try:
            picture = self._render(frame, params, started)
        except Exception as error:
            if self._is_shared:
                raise
            picture = self._card(frame, params, f"this view failed: {error!r}")
        for meter in self.scaled, self._resources.scaled:
            meter.record(time.monotonic() - started)
        for feed in self._feeds:
            if feed.wants_frames:
                feed.write(picture)

    def _render(self, frame: Frame, params: ViewParams, started: float) -> Picture:
        key = params, frame.size, frame.nominal, frame.finest.size, frame.format, frame.fault
        if key != self._planned_for:
            if problem := self._resources.limits.problem(params, frame):  # A camera of the wrong size is no failure.
                return self._card(frame, params, problem)
            self._plan(frame, params)
            self._planned_for = key
        if frame.fault:
            return Picture(self.chain(frame, self._sized), frame, self._sized)
        if started - self._governed_at > _IDLE_SECONDS:  # What held then need not hold now.
            self._governor = Governor()
        algorithm = self._governor.choose(list(self._ladder), self._workload, self._resources.conditions())
        options = self._ladder[algorithm]
        if params.method == AUTO and algorithm.method == "sharp" and self._workload.enlarges:
            options = replace(options, method=self._sharp_or_softer(cheapest_stream(options, frame), algorithm.merged))
        result, self._governed_at = self.chain(frame, options), time.monotonic()
        self._governor.observe(self._governed_at - started, self._governed_at)
        return Picture(result, frame, self._sized)

    def _sharp_or_softer(self, frame: Frame, merged: bool) -> str:
        """Sharp would sharpen noise, or sharpen a second time. DCCI follows the same edges, and costs as much."""
        if frame.bits > 8:  # Its noise cannot be judged without the range that it is shown in.
            return "sharp"
        origin, deviation, _ = self._tracker(frame, frame.planes[:1])
        self._is_noisy = deviation > _TOO_NOISY_FOR_SHARP * (_HYSTERESIS if self._is_noisy else 1)
        return "dcci" if origin == "sharpened" or (self._is_noisy and not merged) else "sharp"

    def _plan(self, frame: Frame, params: ViewParams) -> None:
        """Works out what holds for all frames like this one."""
        size, self._sized = params.output_size(frame), params.sized_for(frame)
        if not frame.fault:
            stream = cheapest_stream(self._sized, frame)
            source_pixels = math.prod(pixels_in_view(self._sized, stream))
            self._workload = Workload(source_pixels, math.prod(size), changes_nothing(self._sized, stream))
            self._ladder = {
                each: replace(self._sized, method=each.method, merge="on" if each.merged else "off")
                for each in ladder(params.method, params.merge, self._workload)
            }

    def _card(self, frame: Frame, params: ViewParams, problem: str) -> Picture:
        if frame.fault:
            return Picture(frame, frame, params)
        if problem != self._reported:
            log.warning("%s", problem)
        self._reported = problem
        return Picture(no_signal(params.window or frame.nominal, problem, frame.timestamp_ns), frame, params)
