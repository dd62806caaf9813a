"""The one chain of stages that makes a picture of a corrected frame: merge, steady, tone, turn, scale and mark."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, NamedTuple

from edge.core.coding import Coding
from edge.core.types import Size
from edge.errors import InputError
from edge.frames.density import with_density
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.geometry.sizes import output_size
from edge.geometry.streams import cheapest_stream
from edge.geometry.transform import ViewTransform
from edge.measure.noise import NoiseMeter
from edge.options.view import ViewOptions
from edge.streaming.meter import Meter
from edge.view.colortone import WHITE, ColorTone, suits_color
from edge.view.curve import ToneCurve
from edge.view.merge import FrameMerger
from edge.view.split import joined
from edge.view.steady import AnyView, Steadier, at_rest
from edge.view.tone import TonedScaler

if TYPE_CHECKING:
    from edge.view.grey import GreyStages
    from edge.view.overlays.stage import OverlayStage

log = logging.getLogger(__name__)

Scale = Callable[[Frame, ViewOptions, Coding | None, ToneCurve | None], Frame]
"""It is told what the levels of a grey frame stand for, if they are shown through a range or were signed.

It applies the curve too, where the pixels are most precise.
"""

_FEWEST_MERGED = 1.5

_ONLY_SCALE = {"scale", "size", "center", "method", "merge", "denoise", "rival", "tile", "threads"}
_DONE_EARLIER = {"flat", "dark", "camera_gamma"}


class Status(NamedTuple):
    """What a view did to its last frame."""

    method: str
    merged: bool = False
    """Earlier frames had a real part in it. None has after a cut, or if nothing could be followed."""
    noise: float | None = None
    """The deviation that merging has measured, in the frame's own levels. None if merging is off."""
    frames: float = 1.0
    """How many are merged, as a mean over the view."""
    too_slow: bool = False
    """A live view cannot hold the camera's rate."""

    @property
    def tries_merging(self) -> bool:
        return self.noise is not None

    def __str__(self) -> str:
        return self.method + ", merged" * self.merged


class ViewChain:
    """It remembers the frames that it has seen, so each view of each source has its own."""

    def __init__(self, *, live: bool = False, range_lags: bool = True, noise: NoiseMeter | None = None) -> None:
        """A `live` chain is for a screen: it brings all grey to 8 bits, and may return the frame's own memory.

        Unless `range_lags`, each frame has an automatic range of its own. Views of one source share its `noise`.
        """
        self.live, self._noise = live, noise or NoiseMeter()
        self.meters = {name: Meter() for name in ("scale", "color", "mark")}
        self.status: Status | None = None
        self.shown_range: tuple[float, float] | None = None
        """What the last frame's black and white, or its colour map's ends, stand for, in the units of `range`."""
        self._range_lags = range_lags
        self._merger: FrameMerger | None = None
        self._steadier: Steadier | None = None
        self._merged_as: Coding | None = None
        self._scaler, self._rival = TonedScaler(), TonedScaler()
        self._color = ColorTone(self._noise, range_lags=range_lags)
        self._nominal_size: Size | None = None
        self._warned = False

    def __call__(self, frame: Frame, options: ViewOptions) -> Frame:
        """The options name a method, and say whether to merge: neither is auto."""
        if frame.fault:
            self._merger = self._steadier = None
            return self._card(frame, frame.fault, options)
        options = at_rest(options)
        frame = cheapest_stream(options, frame)
        picture = self.scaled_by(self._scale, self._with_noise(frame, options), options)
        self._nominal_size, self.status = frame.nominal, self._status(options)
        return picture

    def scaled_by(self, scale: Scale, frame: Frame, options: ViewOptions, grey_bits: int = 8) -> Frame:
        """The picture, toned and marked, with `scale` for the stages from merging to scaling.

        Grey that is shown through a range gets `grey_bits`.
        """
        picture = self._scale_and_tone(scale, frame, options, grey_bits)
        return self._mark(picture, frame, self.moved(options, frame) if options.marks else options)

    def moved(self, options: AnyView, frame: Frame) -> AnyView:
        """The options with the crop where `steady` last put it, for measuring the pixels that are really shown.

        Any thread may ask.
        """
        steadier, options = self._steadier, at_rest(options)
        return steadier.moved(options, frame) if steadier and options.steady else options

    @property
    def merging(self) -> tuple[FrameMerger | None, Coding | None]:
        """What holds the past frames, and what its levels stand for. A frozen picture is made from them."""
        return self._merger, self._merged_as

    def skip(self, frame: Frame) -> None:
        """Tell it, from any thread, of a frame that it will not get. It frees what merging could no longer use."""
        if (merger := self._merger) and merger.is_stale_at(frame):
            self._merger = None

    def _with_noise(self, frame: Frame, options: ViewOptions) -> Frame:
        """Merging needs it, and fine takes a video's. Arrays and a file's pages may be pictures of anything."""
        is_video = frame.live or (frame.timestamp_ns and self._range_lags)
        if (
            options.merge == "on"
            or options.steady
            or (is_video and options.denoise == "auto" and options.method == "fine")
        ):
            return replace(frame, noise=self._noise.profile(frame, guess=False))
        return frame

    def _scale_and_tone(self, scale: Scale, frame: Frame, options: ViewOptions, grey_bits: int) -> Frame:
        shown = self.live or options.tones
        if frame.format is not PixelFormat.GRAY:
            self._complain_of_color(frame, options)
            curve = self._color(frame, options)
            self.shown_range = self._color.shown_range
            return scale(frame, options, None, curve)
        if options.saturation != 1 and not (self.live or self._warned):
            self._warned = True
            log.warning("--saturation does nothing to grey frames")
        if options.temperature and frame.bits > 8 and options.overshoot is None:  # It would be read as a temperature.
            options = replace(options, overshoot=False)
        if shown or frame.signed:
            result = self._grey(frame, options, scale, shown=shown, bits=grey_bits)
            self.shown_range = self._grey.shown_range
            return result
        self.shown_range = None
        return scale(frame, options, None, None)

    def _scale(self, frame: Frame, options: ViewOptions, coding: Coding | None, curve: ToneCurve | None) -> Frame:
        """Frames are merged only with those whose levels have the same `coding`."""
        if coding != self._merged_as or not (options.merge == "on" or options.steady):
            self._merger, self._merged_as = None, coding
        self._steadier = (self._steadier or Steadier()) if options.steady else None
        with self.meters["scale"].timing():
            if self._steadier:
                self._merger = merger = self._merger or FrameMerger(options)
                merger.curve = curve
                result = self._steadier(frame, options, merger)
                options = self._steadier.moved(options, frame) if options.rival else options
            elif options.merge == "on":
                self._merger = merger = self._merger or FrameMerger(options)
                merger.options, merger.curve = options, curve
                result = merger(frame)
            elif self.live and changes_nothing(options, frame):
                result = replace(frame, finer=None, nominal_size=None, noise=None)
            else:
                result = self._scaler(frame, options, curve)
            if options.rival:
                result = joined(result, self._rival(frame, replace(options, method=options.rival), curve))
            return result

    def _mark(self, picture: Frame, frame: Frame, options: ViewOptions) -> Frame:
        if options.marks:
            with self.meters["mark"].timing():
                legend = self.shown_range if frame.format is PixelFormat.GRAY else None
                picture = self._overlays(picture, frame, options, legend)
        return with_density(picture, ViewTransform.of(options, frame).density) if options.pixel_size else picture

    def _status(self, options: ViewOptions) -> Status:
        if (merger := self._merger) is None or options.merge != "on":
            return Status(options.method)
        noise = merger.status.noise * (self._merged_as.gain if self._merged_as else 1)
        return Status(options.method, merger.status.frames >= _FEWEST_MERGED, noise, merger.status.frames)

    def _complain_of_color(self, frame: Frame, options: ViewOptions) -> None:
        if self._warned:
            return
        if options.colormap:
            problem = "--colormap needs grey frames"
        elif options.legend or options.temperature or (options.mend and not options.dark):
            problem = "--temperature, --legend and --mend need grey frames"
        elif not suits_color(options):
            problem = f"a --range beyond 0,{WHITE} needs grey frames"
        else:
            return
        problem += f", and these are {frame.format.value}"
        if not self.live:
            raise InputError(problem)
        log.warning("%s; --capture-format gray makes them grey", problem)
        self._warned = True

    def _card(self, frame: Frame, fault: str, options: ViewOptions) -> Frame:
        """Drawn afresh at the size that the camera's frames had, since a small card has no room for the cause."""
        from edge.frames.nosignal import no_signal

        try:
            size = output_size(options, self._nominal_size or frame.nominal)
        except InputError:  # The roi is meant for frames of another size than this stand-in.
            size = output_size(replace(options, roi=None), frame.nominal)
        card = no_signal(size, fault, frame.timestamp_ns)
        return self._overlays.stamped(card) if options.timestamp else card

    # These bring in OpenCV, which most views can do without.
    @cached_property
    def _grey(self) -> "GreyStages":
        from edge.view.grey import GreyStages

        return GreyStages(self.meters["color"], self._noise, range_lags=self._range_lags)

    @cached_property
    def _overlays(self) -> "OverlayStage":
        from edge.view.overlays.stage import OverlayStage

        return OverlayStage(self._noise, warns=not self.live)  # A live view's size is up to its window or viewer.


def changes_nothing(options: ViewOptions, frame: Frame) -> bool:
    """Whether the picture is the frame itself, unless it is merged."""
    is_color = frame.format in (PixelFormat.YUV420, PixelFormat.RGB)
    return is_color and _size_if_only_scaled(options, frame.nominal) == frame.size


@lru_cache(maxsize=16)
def _size_if_only_scaled(options: ViewOptions, nominal_size: Size) -> Size | None:
    """Any other option counts, so that a new stage is never passed over, and never draws into a source's frame."""
    others = ViewOptions.specs().keys() - _ONLY_SCALE - _DONE_EARLIER
    options = replace(options, range=None) if options.range == "full" else options
    is_plain = all(getattr(options, name) == getattr(ViewOptions, name) for name in others)
    return output_size(options, nominal_size) if is_plain else None
