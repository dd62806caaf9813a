"""The stages around scaling that only grey frames have: mending and ranging before it, and colouring after."""

import logging
from collections.abc import Callable
from dataclasses import replace

from edge.core.checks import MAX_DENOISE
from edge.core.coding import INT16_CODING, Coding
from edge.core.types import Image
from edge.correct.badpixels import BadPixelCorrector, without_gaps
from edge.frames.buffers import BufferPool
from edge.frames.frame import Frame
from edge.frames.statistics import bulk, sampled
from edge.geometry.sizes import output_size, view_size
from edge.geometry.transform import ViewTransform
from edge.measure.thermometer import Temperatures, temperatures
from edge.options.view import ViewOptions
from edge.streaming.meter import Meter
from edge.view.contrast import AutoContrast, Range
from edge.view.governor import Chain
from edge.view.levels import decoded, encoded, kept_for, moved_whole, spanning
from edge.view.scaler import FrameScaler
from edge.view.tone import toned

log = logging.getLogger(__name__)

# A float further than this many ranges from what is shown is cut short, so that it cannot use up the levels.
_REACH = 4
_FEWEST_STEPS = 128


class GreyStages:
    """The attributes describe the last frame."""

    def __init__(self, meters: dict[str, Meter], *, range_lags: bool) -> None:
        self.readings: Temperatures | None = None
        """Only if the legend needs them."""
        self.shown_range: Range | None = None
        self._last_coding = Coding()
        self._meters, self._warned = meters, False
        self._mender, self._contrast, self._pool = BadPixelCorrector(), AutoContrast(lags=range_lags), BufferPool()
        self._nearest: FrameScaler | None = None

    def __call__(
        self,
        frame: Frame,
        options: ViewOptions,
        transform: ViewTransform,
        chain: Chain,
        scale: Callable[[Frame, ViewOptions, Coding], Frame],
        shows: bool,
    ) -> Frame:
        """A frame that the view `shows` becomes 8-bit grey or RGB. Any other keeps its type and its units."""
        with self._meters["mend"].timing():
            (plane,), mends = frame.planes, options.mends(frame.bits) if shows else options.mend
            mended = self._mender(plane, transform.region) if mends else without_gaps(plane)
            frame = replace(frame, planes=(mended.plane,))
            in_view = mended.plane[mended.scene(transform.window) or transform.window]
            samples = self._contrast(frame, in_view, options) if shows else None
            self._last_coding = coding = self._coding(mended.plane[transform.region], samples, chain.merged)
        reads = options.legend and options.temperature
        self.readings = temperatures(plane, mended, transform, options.calibration) if reads else None
        value = options.calibration.value
        self.shown_range = samples and (value(samples[0]), value(samples[1]))
        if samples is None and frame.bits == 32 and _only_copies(frame, options, chain):
            self._nearest = self._nearest or FrameScaler(options)
            self._nearest.options = replace(options, method="nearest")
            return moved_whole(frame, self._nearest)
        if samples is None and frame.bits == 32:
            self._warn_if_coarse(in_view, coding)
        if shows and frame.bits > 8 and options.overshoot is None:
            options = replace(options, overshoot=False)
        if coding.gain != 1 and not isinstance(options.denoise, str):
            options = replace(options, denoise=min(options.denoise / coding.gain, MAX_DENOISE))
        result = scale(encoded(frame, coding), options, coding)
        if samples is None:
            return decoded(result, coding, frame)
        with self._meters["color"].timing():
            return toned(result, (coding.level(samples[0]), coding.level(samples[1])), options.colormap, self._pool)

    def _warn_if_coarse(self, in_view: Image, coding: Coding) -> None:
        low, high = bulk(sampled(in_view))
        if not self._warned and 0 < high - low < _FEWEST_STEPS * coding.gain:
            self._warned = True
            log.warning(
                "a few values lie so far from the others, %g to %g, that scaling rounds those to steps of %.3g: "
                "give --mend, or mark missing values as NaN",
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


def _only_copies(frame: Frame, options: ViewOptions, chain: Chain) -> bool:
    same_size = options.zoom == 1 and output_size(options, frame.nominal) == view_size(options, frame.nominal)
    return not (chain.merged or options.rival) and (same_size or chain.method == "nearest")
