"""The one chain that every command and the library use: mend, merge, crop, turn, zoom, scale, colour and mark."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple, Self, overload

from edge.core.coding import Coding
from edge.core.types import Image, Size
from edge.errors import InputError
from edge.frames.density import with_density
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.geometry.placement import cheapest_stream, pixels_in_view
from edge.geometry.sizes import output_size
from edge.geometry.transform import ViewTransform
from edge.options.view import AUTO, ViewOptions
from edge.streaming.meter import Meter
from edge.view.governor import Chain, Conditions, Governor, Job, ladder
from edge.view.merge import FrameMerger
from edge.view.scaler import FrameScaler
from edge.view.split import joined
from edge.view.transparency import weighted_by_alpha

if TYPE_CHECKING:
    from edge.view.grey import GreyStages
    from edge.view.overlays.marking import Marker

log = logging.getLogger(__name__)

_IDLE_SECONDS = 5


class Status(NamedTuple):
    """What a view did to its last frame."""

    method: str
    merged: bool = False
    noise: float | None = None
    """The deviation that merging has measured, in the frame's own levels."""
    frames: float = 1.0
    """How many are merged, as a mean over the view."""
    too_slow: bool = False
    """A live view cannot hold the camera's rate."""

    def __str__(self) -> str:
        return str(Chain(self.method, self.merged))


class View:
    """Turns a source's frames into the picture that is shown: `View(scale=2, zoom=4)(frame)`.

    It takes the options of `edge scale`, by the same names and as values or text. A view remembers what it has seen,
    so give each stream its own, and call it from one thread at a time. Any thread may `update` it.
    """

    def __init__(self, **options: object) -> None:
        self.options = ViewOptions().given(options)
        self.meters = {name: Meter() for name in ("mend", "scale", "color", "mark")}
        self.status = Status(self.options.method)
        self.shown_range: tuple[float, float] | None = None
        """What the last frame's ends of grey or of the colour map stand for, in the units of `range`."""
        self._live, self._range_lags = False, True
        self._governor, self._used_at = Governor(), 0.0
        self._conditions: Callable[[], Conditions] = Conditions
        self._merger: FrameMerger | None = None
        self._scaler, self._rival = FrameScaler(self.options), FrameScaler(self.options)
        self._nominal_size: Size | None = None
        self._job: tuple[object, Job] = None, Job(1, 1)
        self._merged_as: Coding | None = None
        self._warned = False

    @classmethod
    def of(
        cls,
        options: ViewOptions,
        *,
        live: bool = False,
        conditions: Callable[[], Conditions] = Conditions,
        range_lags: bool = True,
    ) -> Self:
        """For the commands. A `live` view is for a screen, so it brings all grey to 8 bits, and lets colour pass.

        `conditions` is what the governor goes by when the method is auto. Unless `range_lags`, each frame has an
        automatic range of its own.
        """
        view = cls()
        view.options, view._live, view._conditions, view._range_lags = options, live, conditions, range_lags
        view.status = Status("sharp" if options.method == AUTO else options.method)
        return view

    def update(self, **options: object) -> None:
        """Change some options from the next frame on; None restores a default. If one is wrong, none changes."""
        self.options = self.options.given(options)

    def __repr__(self) -> str:
        defaults = vars(ViewOptions())
        changed = (f"{name}={value!r}" for name, value in vars(self.options).items() if value != defaults[name])
        return f"View({', '.join(changed)})"

    @overload
    def __call__(self, frame: Frame) -> Frame: ...
    @overload
    def __call__(self, frame: Image) -> Image: ...
    def __call__(self, frame: Frame | Image) -> Frame | Image:
        """A new frame, with memory of its own. A grey, RGB or RGBA array gives an array."""
        if not isinstance(frame, Frame):
            return self(Frame.from_array(frame)).planes[0]
        options = self.options
        if frame.fault:
            self._merger = None
            return self._card(frame, frame.fault, options)
        frame = cheapest_stream(options, frame)
        chain = self._choose(frame, options)
        started = time.monotonic()
        result, now = self._mark(self._picture(frame, options, chain), frame, options), time.monotonic()
        if self._live:
            self._governor.observe(now - started, now)
            self._used_at = now
        self._nominal_size, self.status = frame.nominal, self._status(chain)
        return result

    def _choose(self, frame: Frame, options: ViewOptions) -> Chain:
        if not self._live:
            return Chain(options.method, options.merge == "on")
        if time.monotonic() - self._used_at > _IDLE_SECONDS:  # What held then need not hold now.
            self._governor = Governor()
        key = options, frame.size, frame.nominal
        if key != self._job[0]:
            self._job = (
                key,
                Job(math.prod(pixels_in_view(options, frame)), math.prod(output_size(options, frame.nominal))),
            )
        job = self._job[1]
        return self._governor.choose(ladder(options.method, options.merge, job), job, self._conditions())

    def _picture(self, frame: Frame, options: ViewOptions, chain: Chain) -> Frame:
        shows, scale = self._live or options.tones, partial(self._scale, chain=chain)
        if frame.format is not PixelFormat.GRAY:
            self._complain_of_color(frame, options)
        elif shows or frame.signed or options.mend:
            result = self._grey(frame, options, ViewTransform.of(options, frame), chain, scale, shows)
            self.shown_range = self._grey.shown_range
            return result
        self.shown_range = None
        return scale(frame, options)

    def _scale(self, frame: Frame, options: ViewOptions, coding: Coding | None = None, *, chain: Chain) -> Frame:
        """Frames are merged only with those whose levels have the same `coding`."""
        if coding != self._merged_as:
            self._merger, self._merged_as = None, coding
        with self.meters["scale"].timing():
            return self._resample(frame, options, chain)

    def _resample(self, frame: Frame, options: ViewOptions, chain: Chain) -> Frame:
        chosen = options if options.method == chain.method else replace(options, method=chain.method)
        if chain.merged:
            self._merger = merger = self._merger or FrameMerger(chosen)
            merger.options = chosen
            result = merger(frame)
        else:
            result, self._merger = _scaled(self._scaler, frame, chosen), None
        if options.rival:
            result = joined(result, _scaled(self._rival, frame, replace(options, method=options.rival)))
        return result

    def _status(self, chain: Chain) -> Status:
        status, merger = Status(chain.method, too_slow=self._governor.too_slow), self._merger
        if merger is None:
            return status
        noise = merger.status.noise * (self._merged_as.gain if self._merged_as else 1)
        return status._replace(merged=True, noise=noise, frames=merger.status.frames)

    def _complain_of_color(self, frame: Frame, options: ViewOptions) -> None:
        flags = "--range and --colormap" if options.range or options.colormap else "--temperature, --legend and --mend"
        if self._warned or not (options.tones or options.temperature or options.mend):
            return
        problem = f"{flags} need grey frames, and these are {frame.format.value}"
        if not self._live:
            raise InputError(problem)
        log.warning("%s; --capture-format gray makes them grey", problem)
        self._warned = True

    def _mark(self, picture: Frame, frame: Frame, options: ViewOptions) -> Frame:
        if options.marks:
            with self.meters["mark"].timing():
                readings = self._grey.readings if self.shown_range else None
                transform = ViewTransform.of(options, frame)
                picture = self._marker(picture, frame, options, transform, self.shown_range, readings)
        return with_density(picture, ViewTransform.of(options, frame).density) if options.pixel_size else picture

    # These bring in OpenCV, which most views can do without.
    @cached_property
    def _grey(self) -> "GreyStages":
        from edge.view.grey import GreyStages

        return GreyStages(self.meters, range_lags=self._range_lags)

    @cached_property
    def _marker(self) -> "Marker":
        from edge.view.overlays.marking import Marker

        return Marker(warns=not self._live)  # A live view's size is up to its window or viewer.

    def _card(self, frame: Frame, fault: str, options: ViewOptions) -> Frame:
        """Drawn afresh at the size that the camera's frames had, since a small card has no room for the cause."""
        from edge.frames.nosignal import no_signal

        try:
            size = output_size(options, self._nominal_size or frame.nominal)
        except InputError:  # The roi is meant for frames of another size than this stand-in.
            size = output_size(replace(options, roi=None), frame.nominal)
        card = replace(no_signal(size, fault), timestamp_ns=frame.timestamp_ns)
        return self._marker.stamped(card) if options.timestamp else card


def free_stale_past(view: View, unseen: Frame) -> None:
    """Call it, on any thread, with a frame that passed the view by. It frees what merging could no longer use."""
    if (merger := view._merger) and merger.is_stale_at(unseen):
        view._merger = None


def _scaled(scaler: FrameScaler, frame: Frame, options: ViewOptions) -> Frame:
    scaler.options = options
    return weighted_by_alpha(scaler, options.method)(frame)
