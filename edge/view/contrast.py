"""Chooses which of a frame's values are shown."""

import logging
import math
from collections.abc import Callable

import numpy as np

from edge.core.types import Image
from edge.frames.frame import Frame
from edge.frames.statistics import bulk, finest_step, sampled, scene_bulk
from edge.measure.inview import Cut, black_and_white, cut_in_view
from edge.measure.noise import NoiseMeter
from edge.options.tone import ToneOptions
from edge.options.view import ViewOptions

log = logging.getLogger(__name__)

Range = tuple[float, float]

# The automatic range follows the scene with a lag, so that noise does not make it flicker.
_LAG_SECONDS = 0.5
_NARROWEST_STEPS, _NARROWEST_DEGREES = 16, 1
# How far it may widen towards a small spot: enough to set the spot apart from the scene, and from its noise.
_WIDEST_SHARE, _WIDEST_DEVIATIONS = 1.1, 30
# For colour, each end moves in by no more than so many times the contrast in view, so an empty field stays as it is.
_REACH = 7
# Noise alone spreads the bulk over so many deviations. It is not measured where the contrast is beyond any noise.
_NOISE_SPREAD, _CLEAR_CONTRAST = 6.5, 96
_NOISE_INTERVAL_NS = 250_000_000
# A range that has settled keeps its tables.
_STEPS_A_LEVEL = 8
_COLOR_SAMPLES = 1 << 13


class AutoContrast:
    def __init__(self, noise: NoiseMeter, *, lags: bool) -> None:
        self._noise, self._lags = noise, lags
        self._followed: Range | None = None
        self._followed_at_ns = 0
        self._warned_of: object = None
        self._measured: tuple[int, float] | None = None
        """When the noise was last measured, and its deviation."""

    def __call__(self, frame: Frame, in_view: Image, options: ToneOptions) -> Range:
        """In the frame's own samples."""
        wanted = options.range or ("auto" if frame.bits > 8 else "full")
        # Where floats from 0 to 1 span no more than a degree, that is not their scale, and the scene's is used.
        has_no_scale = frame.bits == 32 and options.temperature and options.temperature.gain <= 1
        if wanted == "auto" or (wanted == "full" and has_no_scale):
            return self._follow(frame, in_view, options)
        self._followed = None
        if isinstance(wanted, str):
            return _full(frame)
        low, high = map(options.calibration.level, wanted)
        if wanted != self._warned_of:
            self._warn_of_miss(in_view, (low, high), wanted, options)
        return low, high

    def of_color(self, frame: Frame, options: ViewOptions) -> Range:
        """In levels of 0 to 255. It clips none of red, green and blue, but in the outermost few pixels."""
        darkest, luma, brightest = _color_samples(frame, cut_in_view(frame, options))
        (low, _), (least, most), (_, high) = map(bulk, (darkest, luma, brightest))
        contrast = most - least
        if contrast < _CLEAR_CONTRAST:
            contrast -= _NOISE_SPREAD * self._recent_deviation(frame) * 255 / frame.peak
        reach = _REACH * max(contrast, 0)
        ends = self._lagging(frame.timestamp_ns, min(max(low, 0), reach), max(min(high, 255), 255 - reach))
        low, high = (round(end * _STEPS_A_LEVEL) / _STEPS_A_LEVEL for end in ends)
        return (low, high) if low < high else (0, 255)

    def _follow(self, frame: Frame, in_view: Image, options: ToneOptions) -> Range:
        low, high = self._lagging(frame.timestamp_ns, *_automatic(in_view, lambda: self._deviation(frame)))
        narrowest = _NARROWEST_STEPS * finest_step(in_view, max(-low, high) or 1)
        if options.temperature:
            narrowest = max(narrowest, _NARROWEST_DEGREES / options.temperature.gain)
        margin = max(0, narrowest - (high - low)) / 2
        return low - margin, high + margin

    def _deviation(self, frame: Frame) -> float:
        # A range of a frame's own must not depend on the frames before it.
        return (self._noise if self._lags else NoiseMeter()).profile(frame).deviation()

    def _recent_deviation(self, frame: Frame) -> float:
        """Measuring it in each frame of a video would cost more than toning does."""
        if frame.noise and frame.noise.temporal:
            return frame.noise.deviation()
        if not (self._lags and self._measured and 0 < frame.timestamp_ns - self._measured[0] < _NOISE_INTERVAL_NS):
            self._measured = frame.timestamp_ns, self._deviation(frame)
        return self._measured[1]

    def _lagging(self, timestamp_ns: int, low: float, high: float) -> Range:
        elapsed = (timestamp_ns - self._followed_at_ns) / 1e9
        # The same frame comes again only when its view has changed, and then the range should jump.
        if self._lags and self._followed and elapsed > 0:
            kept = math.exp(-elapsed / _LAG_SECONDS)
            low, high = low + kept * (self._followed[0] - low), high + kept * (self._followed[1] - high)
        self._followed, self._followed_at_ns = (low, high), timestamp_ns
        return low, high

    def _warn_of_miss(self, in_view: Image, shown: Range, wanted: tuple[float, ...], options: ToneOptions) -> None:
        least, most = float(in_view.min()), float(in_view.max())
        if most < shown[0] or least > shown[1]:
            self._warned_of, unit = wanted, " °C" if options.temperature else ""
            advice = "" if options.temperature else "; for a range in degrees, give --temperature too"
            scene = "{:g} to {:g}".format(*map(options.calibration.value, (least, most)))
            log.warning("the range %g,%g misses the whole scene, which is %s%s%s", *wanted, scene, unit, advice)


def _color_samples(frame: Frame, cut: Cut) -> tuple[Image, Image, Image]:
    """The darkest of red, green and blue, luma, and the brightest, from 0 to 255, at some of the pixels that show."""
    pixels, (black, white) = frame.planes[0][cut], black_and_white(frame)
    step = math.isqrt(pixels.shape[0] * pixels.shape[1] // _COLOR_SAMPLES) + 1
    pixels = pixels[::step, ::step]
    if frame.format.has_alpha and (shows := pixels[..., -1] > 0).any():
        pixels = pixels[shows][None]
    first: Image = (pixels.astype(np.float32) - black) * np.float32(255 / (white - black))
    if frame.format.is_grey:
        return first[..., 0], first[..., 0], first[..., 0]
    red_share, blue_share = frame.matrix.value
    if frame.format.is_yuv:
        rows, columns = (
            np.arange(at.start, at.stop, step) // n for at, n in zip(cut, frame.format.subsampling[::-1], strict=True)
        )
        unit = 255 / (frame.peak if frame.full_range else 224 << frame.bits - 8)
        u, v = (plane[rows].take(columns, 1).astype(np.float32) - (frame.peak + 1) // 2 for plane in frame.planes[1:])
        luma, red, blue = first, first + v * (unit * (2 - 2 * red_share)), first + u * (unit * (2 - 2 * blue_share))
        green = (luma - red_share * red - blue_share * blue) / (1 - red_share - blue_share)
    else:
        red, green, blue = (first[..., index] for index in range(3))
        luma = red_share * red + (1 - red_share - blue_share) * green + blue_share * blue
    return np.minimum(np.minimum(red, green), blue), luma, np.maximum(np.maximum(red, green), blue)


def _full(frame: Frame) -> Range:
    if frame.signed:
        return (0, 1) if frame.planes[0].dtype.kind == "f" else (-32768, 32767)
    return black_and_white(frame)


def _automatic(plane: Image, noise: Callable[[], float]) -> Range:
    """From the least to the greatest, unless a few pixels would flatten all the others."""
    low, high = scene_bulk(sampled(plane))
    below, above = low - float(plane.min()), float(plane.max()) - high
    room = (_WIDEST_SHARE - 1) * (high - low)
    if below + above > room:
        room = max(room, _WIDEST_DEVIATIONS * noise() - (high - low)) or below + above
    up = min(above, room - min(below, room / 2))
    return low - min(below, room - up), high + up
