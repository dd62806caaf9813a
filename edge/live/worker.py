"""One view, on a thread of its own: from the hub's frames, through the view chain, to its subscribers."""

import contextlib
import logging
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from edge.core.types import Size
from edge.frames.frame import Frame
from edge.frames.nosignal import no_signal
from edge.geometry.sizes import fit
from edge.geometry.streams import cheapest_stream
from edge.live.budget import MemoryBudget, NoRoom
from edge.live.costs import Algorithm
from edge.live.exposures import ExposureClock
from edge.live.feed import Detail, Picture, PictureFeed
from edge.live.footprint import Audience
from edge.live.governor import Conditions, Governor
from edge.live.h264 import H264Encoders, H264Feed
from edge.live.jpeg import JpegEncoders, JpegFeed
from edge.live.limits import Limits
from edge.live.params import ViewParams
from edge.live.plan import Planner, ViewPlan
from edge.live.readings import Readings
from edge.measure.noise import NoiseMeter
from edge.options.view import AUTO
from edge.streaming.channel import WAKE_SECONDS, Channel
from edge.streaming.meter import Meter
from edge.view.chain import Status, ViewChain
from edge.view.condition import ConditionTracker
from edge.view.presharpen import Presharpener

log = logging.getLogger(__name__)

_IDLE_SECONDS = 5
_TOO_NOISY_FOR_SHARP, _HYSTERESIS = 4.5, 0.75
_LARGEST_CARD = (1280, 1280)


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
        self.chain, self.readings = ViewChain(live=True, noise=resources.noise), Readings(resources.noise)
        self.scaled, self.claim, self.exposures = Meter(), resources.budget.open(), resources.exposures
        self.pictures, self.jpeg, self.h264 = self._feeds = (
            PictureFeed(),
            JpegFeed(resources.jpeg),
            H264Feed(resources.h264),
        )
        self.chosen_size: Size | None = None
        """What its pictures have just now, where time, memory or a moving zoom makes that differ from `params`."""
        self.shortage: str | None = None
        """Why it has no memory, if it has none."""
        self._resources, self._is_shared = resources, is_shared
        self._planner, self._presharpen = Planner(resources.limits), Presharpener()
        self._governor, self._governed_at = Governor(), 0.0
        self._tracker, self._is_noisy = ConditionTracker(), False
        self._reported: str | None = None

    @property
    def wants_frames(self) -> bool:
        return any(feed.wants_frames for feed in self._feeds)

    @property
    def status(self) -> Status:
        """What it really does, which under auto is the governor's choice."""
        first = Status("sharp" if self.params.method == AUTO else self.params.method)
        return (self.chain.status or first)._replace(too_slow=self._governor.too_slow)

    def audience(self, without: object = None) -> Audience:
        pictures, jpeg, h264 = ([each for each in feed.subscribers if each is not without] for feed in self._feeds)
        any_size = [each.takes_any_size for each in (*pictures, *jpeg, *h264)]
        # The shared view is always ready for a snapshot, and for a recording that has yet to begin.
        ready_for_video = self._is_shared and self._resources.h264.keeps_video
        counts = len(jpeg) + self._is_shared, len(h264) + ready_for_video
        return Audience(*counts, any_size.count(False), any_size.count(True))

    def run(self) -> None:
        """Until `frames` is closed."""
        try:
            while True:
                was_closed, corrected = self.frames.closed, self.frames.get(WAKE_SECONDS)
                if corrected and self.wants_frames:
                    self._deliver(corrected)
                elif was_closed and not corrected:
                    break
                else:
                    self._rest()
                del corrected  # A camera's buffer goes back before the wait for the next.
        finally:
            self.h264.close()
            if not self._is_shared:
                self._let_go()
            self._resources.budget.close(self.claim)

    def _deliver(self, corrected: Callable[[], Frame]) -> None:
        started = time.monotonic()
        frame, params = self.frozen or corrected(), self.params
        try:
            picture = self._render(frame, params, started)
        except Exception as error:
            if self._is_shared:
                raise
            picture = self._card(frame, params, f"this view failed: {error!r}")
        if picture:
            for meter in self.scaled, self._resources.scaled:
                meter.record(time.monotonic() - started)
            for feed in self._feeds:
                if feed.wants_frames:
                    feed.write(picture)

    def _render(self, frame: Frame, params: ViewParams, started: float) -> Picture | None:
        """None while it waits for memory that another view is giving back."""
        budget = self._resources.budget
        try:
            plan = self._plan(frame, params)
        except ValueError as problem:  # A camera of the wrong size is no failure.
            return self._card(frame, params, str(problem))
        except NoRoom as shortage:  # Any other view's streams are about to end.
            return self._card(frame, params, shortage.cause) if self._is_shared else None
        if started - self._governed_at > _IDLE_SECONDS:  # What held then need not hold now.
            self._governor = Governor()
        steps = plan.steps_within(budget.room(self.claim))
        conditions = self._resources.conditions()._replace(encoding=self.jpeg.pace + self.h264.pace)
        step = steps[0] if frame.fault else self._governor.choose(steps, plan.workload, conditions)
        if not budget.take(self.claim, plan.memory[step]):
            return None
        self.chosen_size = size if (size := plan.size_at(step)) != plan.own_size else None
        if frame.fault:
            picture = Picture(self.chain(frame, plan.options[step]), frame, plan.params)
        else:
            picture = self._scale(frame, plan, step)
            self._governed_at = time.monotonic()
            self._governor.observe(self._governed_at - started, self._governed_at)
        self.claim.held = plan.memory[step]  # Only now has a dearer step's memory gone.
        return picture

    def _scale(self, frame: Frame, plan: ViewPlan, step: Algorithm) -> Picture:
        options = plan.options[step]
        if plan.params.method == AUTO and step.method == "sharp" and plan.workload.at(step.share).enlarges:
            options = replace(options, method=self._sharp_or_softer(cheapest_stream(options, frame), step.merged))
        result = self.chain(frame, options)
        if plan.is_enlarged_later(step):
            result = self._presharpen(result)
        return Picture(result, frame, plan.params, Detail(plan.source_pixels[step], self.status.frames))

    def _plan(self, frame: Frame, params: ViewParams) -> ViewPlan:
        """Raises ValueError or NoRoom if the view cannot be shown."""
        plan = self._planner(params, frame, self.audience())
        try:
            self._resources.budget.admit_by_age("this view", plan.least_memory, self.claim)
        except NoRoom as shortage:
            self.shortage, self.claim.need = shortage.cause, 0
            self._let_go()
            raise
        self.shortage, self.claim.need = None, 0 if self.frames.closed else plan.least_memory
        return plan

    def _rest(self) -> None:
        """With no frame to show, it still keeps its claim true, and gives way to those who need its memory."""
        with contextlib.suppress(ValueError, NoRoom):
            self._plan(self._resources.latest(), self.params)
        if self.claim.held > self._resources.budget.room(self.claim) and not self.shortage:
            self._let_go()
            self.claim.held = self.claim.need

    def _let_go(self) -> None:
        self.chain, self._presharpen = ViewChain(live=True, noise=self._resources.noise), Presharpener()

    def _sharp_or_softer(self, frame: Frame, merged: bool) -> str:
        """Sharp would sharpen noise, or sharpen a second time. DCCI follows the same edges, and costs as much."""
        if frame.bits > 8:  # Its noise cannot be judged without the range that it is shown in.
            return "sharp"
        origin, deviation, _ = self._tracker(frame, frame.planes[:1])
        self._is_noisy = deviation > _TOO_NOISY_FOR_SHARP * (_HYSTERESIS if self._is_noisy else 1)
        return "dcci" if origin == "sharpened" or (self._is_noisy and not merged) else "sharp"

    def _card(self, frame: Frame, params: ViewParams, problem: str) -> Picture:
        if frame.fault:
            return Picture(frame, frame, params)
        if problem != self._reported:
            log.warning("%s", problem)
        self._reported = problem
        size = fit(frame.nominal, _LARGEST_CARD) if max(frame.nominal) > max(_LARGEST_CARD) else frame.nominal
        return Picture(no_signal(params.window or size, problem, frame.timestamp_ns), frame, params)
