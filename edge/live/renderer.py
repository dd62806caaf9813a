"""Makes one view's pictures, as well as time and memory allow."""

import contextlib
import logging
import time
from dataclasses import replace
from typing import NamedTuple

from edge.core.types import Size
from edge.frames.deferred import is_coded, original_jpeg, relabeled
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.frames.nosignal import no_signal
from edge.geometry.navigation import scene_center
from edge.geometry.sizes import fit
from edge.geometry.streams import cheapest_stream, finest_stream
from edge.live.budget import MemoryBudget, NoRoom
from edge.live.costs import Algorithm
from edge.live.feed import Detail, Picture
from edge.live.footprint import Audience
from edge.live.governor import Conditions, Governor
from edge.live.limits import Limits
from edge.live.moment import Moment
from edge.live.params import ViewParams
from edge.live.plan import Planner, ViewPlan
from edge.measure.noise import NoiseMeter
from edge.options.view import AUTO, ViewOptions
from edge.view.chain import ViewChain
from edge.view.condition import ConditionTracker
from edge.view.frozen import FrozenChain, MergedPart
from edge.view.presharpen import Presharpener

log = logging.getLogger(__name__)

_IDLE_SECONDS, _STALE_NS = 5, 5 * 10**8
_TOO_NOISY_FOR_SHARP, _HYSTERESIS = 4.5, 0.75
_LARGEST_CARD_SIDE = 1920
# Auto takes any other method only to keep up, which a frozen picture need not.
_UNHURRIED = "fine", "sharp", "dcci"


class _Steadied(NamedTuple):
    frame: Frame
    offset: list[float]
    """Of the crop from its place at rest, in the units of `center`."""


class ViewRenderer:
    """Call it from one thread. Any may read its attributes."""

    def __init__(self, limits: Limits, budget: MemoryBudget, noise: NoiseMeter) -> None:
        self.chain, self.governor, self.claim = ViewChain(live=True, noise=noise), Governor(), budget.open()
        self.chosen_size: Size | None = None
        """The last picture's, if time, memory or a moving zoom made that differ from the view's own."""
        self.shortage: str | None = None
        """Why it has no memory, if it has none."""
        self.frozen: Moment | None = None
        """The moment whose frame it is being given."""
        self._budget, self._noise = budget, noise
        self._planner, self._presharpen = Planner(limits), Presharpener()
        self._governed_at = 0.0
        self._tracker, self._is_noisy = ConditionTracker(), False
        self._reading: ViewParams | None = None
        self._steadied: _Steadied | None = None
        self._reported: str | None = None

    def __call__(
        self, frame: Frame, params: ViewParams, audience: Audience, conditions: Conditions, *, wants_jpeg: bool
    ) -> Picture | None:
        """None while it waits for memory that another view is giving back. Raises NoRoom if none is to come."""
        try:
            plan = self._plan(frame, params, audience)
        except ValueError as problem:  # A camera of the wrong size is no failure.
            self._stand_down()
            return self.card(frame, params, str(problem))
        jpeg = original_jpeg(frame) if plan.may_pass_on and wants_jpeg else None
        if jpeg and not audience.needs_pixels:  # Auto does not merge here: it would cost many times as much.
            self._stand_down()
            return Picture(frame, frame, plan.params, Detail(frame.size), jpeg)
        if time.monotonic() - self._governed_at > _IDLE_SECONDS:  # What held then need not hold now.
            self.governor = Governor()
        steps = plan.steps_within(self._budget.room(self.claim))
        step = steps[0] if frame.fault or self.frozen else self.governor.choose(steps, plan.workload, conditions)
        if not self._budget.take(self.claim, plan.memory[step]):
            return None
        self.chosen_size = size if (size := plan.size_at(step)) != plan.own_size else None
        if frame.fault:
            picture = Picture(self.chain(frame, plan.options[step]), frame, plan.params)
        elif self.frozen:
            picture = self._scaled_again(self.frozen, plan, step, merged=params.merge != "off")
        else:
            self._reading = plan.reading[step]
            self.decode(frame)  # Its time is the same for every step, so it must not be taken for theirs.
            started, picture = time.monotonic(), self._scaled(frame, plan, step)
            self._governed_at = time.monotonic()
            self.governor.observe(self._governed_at - started, self._governed_at)
            if not (step.merged or self.chosen_size):
                picture = picture._replace(jpeg=jpeg)
        self.claim.held = plan.memory[step]  # Only now has a dearer step's memory gone.
        return picture

    def hold(self, moment: Moment | None) -> None:
        """From now on it is given that moment's frame, or else live ones."""
        self.frozen, self.governor = moment, Governor()
        self._let_go()

    def moment_of(self, picture: Picture) -> Moment:
        """Of the picture that it has just made. The frames may still lie in a camera's buffers."""
        source, params, status = picture.source, picture.params, self.chain.status
        stream, finest = cheapest_stream(self._reading or params, source), finest_stream(source)
        rest, moved = scene_center(params), scene_center(self.chain.moved(params, stream))
        return Moment(
            relabeled(stream, finer=None if stream.size == finest.size else finest),
            status.method if status and params.method == AUTO and status.method in _UNHURRIED else Moment.method,
            MergedPart.of(self.chain, stream),
            (moved[0] - rest[0], moved[1] - rest[1]),
            params,
            self.chain.shown_range if stream.format is PixelFormat.GRAY else None,
        )

    def decode(self, frame: Frame) -> None:
        """Any thread may call it in advance, to decode as much of a JPEG as the last picture needed."""
        if (reading := self._reading) and is_coded(frame):
            with contextlib.suppress(ValueError):
                _ = cheapest_stream(reading, frame).planes

    def as_shown(self, frame: Frame, options: ViewOptions) -> tuple[Frame, ViewOptions]:
        """What to measure in their place. Any thread may ask.

        A steady view's crop is known only for the frame that it last showed.
        """
        if frozen := self.frozen:
            return frame, frozen.steadied(options)
        last = self._steadied
        if options.steady and last and frame.timestamp_ns - last.frame.timestamp_ns < _STALE_NS:
            center = tuple(at + by for at, by in zip(options.center, last.offset, strict=True))
            return last.frame, replace(options, center=center)
        return frame, options

    def card(self, frame: Frame, params: ViewParams, problem: str) -> Picture:
        if frame.fault:
            return Picture(frame, frame, params)
        self._reading = None
        if problem != self._reported:
            log.warning("%s", problem)
        self._reported, size = problem, frame.nominal
        if max(size) > _LARGEST_CARD_SIDE:
            size = fit(size, (_LARGEST_CARD_SIDE, _LARGEST_CARD_SIDE))
        return Picture(no_signal(params.window or size, problem, frame.timestamp_ns), frame, params)

    def rest(self, latest: Frame, params: ViewParams, audience: Audience) -> None:
        """With no frame to show, it still keeps its claim true, and gives way to those who need its memory."""
        if (last := self._steadied) and latest.timestamp_ns - last.frame.timestamp_ns >= _STALE_NS:
            self._steadied = None  # The camera needs its buffer back.
        if audience.is_empty:
            self.chosen_size = None
        with contextlib.suppress(ValueError, NoRoom):
            self._plan(latest, params, audience)
            if self.claim.held > self._budget.room(self.claim):
                self._stand_down()
            elif audience.is_empty and time.monotonic() - self._governed_at > _IDLE_SECONDS:
                self.claim.held = min(self.claim.held, self.claim.need)

    def close(self) -> None:
        """Frees its memory now, although a request that has ended may still refer to it."""
        self.hold(None)
        self._budget.close(self.claim)

    def _plan(self, frame: Frame, params: ViewParams, audience: Audience) -> ViewPlan:
        """Raises ValueError or NoRoom if the view cannot be shown."""
        frozen = self.frozen  # No later frame will come to put a size right that was kept while the zoom moved.
        plan = self._planner(frozen.pinned(params) if frozen else params, frame, audience, keeps_size=not frozen)
        try:
            self._budget.admit_by_age("this view", plan.least_memory, self.claim)
        except NoRoom as shortage:
            self.shortage, self.claim.need = shortage.cause, 0
            self._let_go()
            raise
        self.shortage, self.claim.need = None, plan.least_memory
        return plan

    def _stand_down(self) -> None:
        """The chain is not in use, so it keeps no more than has been promised."""
        if self.claim.held > self.claim.need:
            self._let_go()
            self.claim.held = self.claim.need
        self.chain.status = self.chosen_size = self._reading = None

    def _let_go(self) -> None:
        frozen = self.frozen
        self.chain = FrozenChain(frozen.merged, frozen.noise) if frozen else ViewChain(live=True, noise=self._noise)
        self._presharpen, self._reading, self._steadied = Presharpener(), None, None

    def _scaled(self, frame: Frame, plan: ViewPlan, step: Algorithm) -> Picture:
        options, stream = plan.options[step], cheapest_stream(plan.reading[step], frame)
        if plan.params.method == AUTO and step.method == "sharp" and plan.workload.at(step.share).enlarges:
            options = replace(options, method=self._sharp_or_softer(stream, step.merged))
        result = self.chain(stream, options)
        self._steadied = None
        if options.steady:
            moved = self.chain.moved(options, stream).center
            offset = [at - rest for at, rest in zip(moved, options.center, strict=True)]
            self._steadied = _Steadied(cheapest_stream(options, stream), offset)
        return self._finished(result, frame, plan, step)

    def _scaled_again(self, moment: Moment, plan: ViewPlan, step: Algorithm, *, merged: bool) -> Picture:
        assert isinstance(self.chain, FrozenChain)
        self.chain.shows_merged = merged
        options = moment.steadied(moment.ranged(plan.options[step]))
        return self._finished(self.chain(moment.frame, options), moment.frame, plan, step)

    def _finished(self, result: Frame, frame: Frame, plan: ViewPlan, step: Algorithm) -> Picture:
        if plan.is_enlarged_later(step):
            result = self._presharpen(result)
        status = self.chain.status
        return Picture(result, frame, plan.params, Detail(plan.source_pixels[step], status.frames if status else 1))

    def _sharp_or_softer(self, frame: Frame, merged: bool) -> str:
        """Sharp would sharpen noise, or sharpen a second time. DCCI follows the same edges, and costs as much."""
        if frame.bits > 8:  # Its noise cannot be judged without the range that it is shown in.
            return "sharp"
        origin, deviation, _ = self._tracker(frame, frame.planes[:1])
        self._is_noisy = deviation > _TOO_NOISY_FOR_SHARP * (_HYSTERESIS if self._is_noisy else 1)
        return "dcci" if origin == "sharpened" or (self._is_noisy and not merged) else "sharp"
