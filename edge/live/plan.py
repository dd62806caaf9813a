"""What a view may do with frames of one size and format: each step of its ladder, with its options and its memory."""

import math
import time
from dataclasses import replace

from edge.core.types import Size
from edge.frames.deferred import is_coded
from edge.frames.frame import Frame
from edge.geometry.sizes import share_of
from edge.geometry.streams import cheapest_stream, pixels_in_view
from edge.live.costs import Algorithm, Workload
from edge.live.footprint import Audience, Footprint
from edge.live.governor import ladder
from edge.live.limits import Limits
from edge.live.params import ViewParams
from edge.view.chain import changes_nothing
from edge.view.steady import at_rest

_SETTLING_SECONDS = 0.4
# On the way out of a zoom, a picture that kept its size for longer than this would look blurred.
_MOST_HELD_BACK = 1.5
_WORTH_SHARPENING = 1.25


class ViewPlan:
    def __init__(self, params: ViewParams, frame: Frame, audience: Audience, size: Size | None = None) -> None:
        """`size` stands in for the view's own. Raises ValueError if the view does not suit the frame."""
        if frame.fault:  # A no-signal picture may have any size.
            params = replace(params, roi=None, merge="off")
        self.own_size, self.screen_size = params.output_size(frame), params.screen_size(frame)
        self.size = size or self.own_size
        self.params = sized = at_rest(params.sized_for(frame, self.size))
        self._may_overshoot = frame.bits <= 8 if params.overshoot is None else params.overshoot
        in_view = math.prod(pixels_in_view(sized, frame))
        passes_through = changes_nothing(sized, cheapest_stream(sized, frame))
        self.workload = Workload(in_view, math.prod(self.size), passes_through, params.steady)
        self.options = {
            step: self._options(step)
            for step in ladder(params.method, params.merge, self.workload, resizes=audience.takes_any_size)
        }
        self.reading = {step: replace(options, method=params.method) for step, options in self.options.items()}
        """The options by which each step chooses its stream. Only auto may have a JPEG decoded smaller."""
        self.source_pixels = {step: pixels_in_view(options, frame) for step, options in self.reading.items()}
        is_as_it_came = changes_nothing(sized, frame) and params.quality == ViewParams.quality
        self.may_pass_on = is_as_it_came and params.merge != "on" and not params.rival and is_coded(frame)
        """Whether the source's own JPEG can stand for the picture, unless that is merged."""
        footprint = Footprint(params, frame)
        self.memory = {
            step: footprint.chain(step, self.workload) + footprint.encoders(self.size_at(step), audience)
            for step in self.options
        }
        self.least_memory = min(
            amount for step, amount in self.memory.items() if step.share == 1 or not audience.is_shared
        )

    def size_at(self, step: Algorithm) -> Size:
        return share_of(self.size, step.share)

    def is_enlarged_later(self, step: Algorithm) -> bool:
        """Whether to make up for the viewer's interpolation. Not where that would make temperatures overshoot."""
        return self._may_overshoot and self.size_at(step)[0] * _WORTH_SHARPENING <= self.screen_size[0]

    def steps_within(self, memory: float) -> list[Algorithm]:
        """Best first, and never none."""
        return [step for step, amount in self.memory.items() if amount <= max(memory, self.least_memory)]

    def _options(self, step: Algorithm) -> ViewParams:
        options = replace(self.params, method=step.method, merge="on" if step.merged else "off")
        return options if step.share == 1 else replace(options, size=self.size_at(step))


class Planner:
    """Plans again when the view, its audience or the frames change.

    While the zoom moves it keeps the picture's size, since each new one costs a new encoder and a key frame.
    """

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._plan: ViewPlan | None = None
        self._planned_for: object = None
        self._settles_at = 0.0

    def __call__(self, params: ViewParams, frame: Frame, audience: Audience, *, keeps_size: bool = True) -> ViewPlan:
        """Raises ValueError if the view does not suit the frame."""
        kind = frame.size, frame.nominal, frame.finest.size, frame.format, frame.bits, frame.fault, is_coded(frame)
        key = params, audience, kind
        plan, now = self._plan, time.monotonic()
        if plan and key == self._planned_for and (plan.size == plan.own_size or now < self._settles_at):
            return plan
        size = self._limits.checked_size(params, frame)
        if keeps_size and plan and key != self._planned_for and audience.takes_any_size:
            if size != plan.own_size:
                self._settles_at = now + _SETTLING_SECONDS
            if params.screen_size(frame) == plan.screen_size and size[0] <= _MOST_HELD_BACK * plan.size[0]:
                size = plan.size
        self._plan, self._planned_for = ViewPlan(params, frame, audience, size), key
        return self._plan
