"""The stages around scaling that only grey frames have: choosing a range before it, and colouring after."""

import logging
from collections.abc import Callable
from dataclasses import replace

from edge.core.checks import MAX_DENOISE
from edge.core.coding import INT16_CODING, Coding
from edge.core.types import Image
from edge.frames.buffers import BufferPool
from edge.frames.frame import Frame
from edge.frames.statistics import bulk, sampled
from edge.geometry.sizes import output_size, roi_slices, view_size
from edge.measure.inview import black_and_white, cut_in_view
from edge.measure.noise import NoiseMeter
from edge.options.view import ViewOptions
from edge.streaming.meter import Meter
from edge.view.coloring import colored
from edge.view.contrast import AutoContrast, Range
from edge.view.curve import ToneCurve
from edge.view.levels import decoded, depth_gain, encoded, kept_for, moved_whole, spanning
from edge.view.scaler import FrameScaler

log = logging.getLogger(__name__)

# A float further than this many ranges from what is shown is cut short, so that it cannot use up the levels.
_REACH = 4
_FEWEST_STEPS = 32


class GreyStages:
    def __init__(self, coloring: Meter, noise: NoiseMeter, *, range_lags: bool) -> None:
        self.shown_range: Range | None = None
        """Of the last frame."""
        self._last_coding = Coding()
        self._coloring, self._warned = coloring, False
        self._contrast, self._pool = AutoContrast(noise, lags=range_lags), BufferPool()
        self._nearest: FrameScaler | None = None

    def __call__(
        self,
        frame: Frame,
        options: ViewOptions,
        scale: Callable[[Frame, ViewOptions, Coding, ToneCurve | None], Frame],
        *,
        shown: bool,
        bits: int = 8,
    ) -> Frame:
        """A frame that is `shown` becomes grey or RGB of these `bits`. Any other keeps its type and its units."""
        (plane,), value = frame.planes, options.calibration.value
        in_view = plane[cut_in_view(frame, options)]
        samples = self._contrast(frame, in_view, options) if shown else None
        self._last_coding = coding = self._coding(
            plane[roi_slices(options, frame)], samples, options.merge == "on" or options.steady
        )
        self.shown_range = samples and (value(samples[0]), value(samples[1]))
        if samples is None and frame.bits == 32:
            if _only_copies(frame, options):
                self._nearest = self._nearest or FrameScaler(options)
                self._nearest.options = replace(options, method="nearest")
                return moved_whole(frame, self._nearest)
            self._warn_if_coarse(in_view, coding)
        if shown and frame.bits > 8 and options.overshoot is None:
            options = replace(options, overshoot=False)
        if coding.gain != 1 and not isinstance(options.denoise, str):
            options = replace(options, denoise=min(options.denoise / coding.gain, MAX_DENOISE))
        curve = _curve(frame, samples, options.gamma) if samples else None
        result = scale(encoded(frame, coding), options, coding, curve)
        if samples is None:
            return decoded(result, coding, frame)
        gain = 1 if frame.signed else depth_gain(frame, result.bits)  # A stack is deeper than its frames.
        with self._coloring.timing():
            if curve:
                return colored(result, black_and_white(result), 1, options.colormap, self._pool, bits)
            low, high = (gain * coding.level(end) for end in samples)
            return colored(result, (low, high), options.gamma, options.colormap, self._pool, bits)

    def _warn_if_coarse(self, in_view: Image, coding: Coding) -> None:
        low, high = bulk(sampled(in_view))
        if not self._warned and 0 < high - low < _FEWEST_STEPS * coding.gain:
            self._warned = True
            log.warning(
                "a few values lie so far from the others, %g to %g, that scaling rounds those to steps of %.3g: "
                "mark missing values as NaN",
                *(low, high, coding.gain),
            )

    def _coding(self, plane: Image, shown: Range | None, merged: bool) -> Coding:
        if plane.dtype.kind != "f":
            return INT16_CODING if plane.dtype.kind == "i" else Coding()
        low, high = float(plane.min()), float(plane.max())
        if shown:
            reach = _REACH * (shown[1] - shown[0])
            low, high = (min(max(end, shown[0] - reach), shown[1] + reach) for end in (low, high))
            low, high = (low, high) if low < high else (min(low, shown[0]), max(high, shown[1]))
        return kept_for(self._last_coding, (low, high)) if merged else spanning((low, high))


def _curve(frame: Frame, shown: Range, gamma: float) -> ToneCurve | None:
    """With a gamma, 8 bits are toned as colour is, before scaling rounds them. Deeper levels can wait until after."""
    if gamma == 1 or frame.bits > 8:
        return None
    black, white = black_and_white(frame)
    low, high = ((end - black) / (white - black) for end in shown)
    return ToneCurve.between(low, high, gamma)


def _only_copies(frame: Frame, options: ViewOptions) -> bool:
    same_size = options.zoom == 1 and output_size(options, frame.nominal) == view_size(options, frame.basis)
    return not (options.merge == "on" or options.steady or options.rival) and (same_size or options.method == "nearest")
