"""Chooses which of a grey frame's values are shown."""

import logging
import math
from collections.abc import Callable

from edge.core.types import Image
from edge.frames.frame import Frame
from edge.frames.statistics import finest_step, sampled, scene_bulk
from edge.measure.inview import black_and_white
from edge.measure.noise import NoiseMeter
from edge.options.tone import ToneOptions

log = logging.getLogger(__name__)

Range = tuple[float, float]

# The automatic range follows the scene with a lag, so that noise does not make it flicker.
_LAG_SECONDS = 0.5
_NARROWEST_STEPS, _NARROWEST_DEGREES = 16, 1
# How far it may widen towards a small spot: enough to set the spot apart from the scene, and from its noise.
_WIDEST_SHARE, _WIDEST_DEVIATIONS = 1.1, 30


class AutoContrast:
    def __init__(self, noise: NoiseMeter, *, lags: bool) -> None:
        self._noise, self._lags = noise, lags
        self._followed: Range | None = None
        self._followed_at_ns = 0
        self._warned_of: object = None

    def __call__(self, frame: Frame, in_view: Image, options: ToneOptions) -> Range:
        """In the frame's own samples."""
        wanted = options.range or ("auto" if frame.bits > 8 else "full")
        # Temperatures in floats have no scale of their own, so their full range is the scene's.
        if wanted == "auto" or (wanted == "full" and options.temperature and frame.bits == 32):
            return self._follow(frame, in_view, options)
        self._followed = None
        if isinstance(wanted, str):
            return _full(frame)
        low, high = map(options.calibration.level, wanted)
        if wanted != self._warned_of:
            self._warn_of_miss(in_view, (low, high), wanted, options)
        return low, high

    def _follow(self, frame: Frame, in_view: Image, options: ToneOptions) -> Range:
        # A range of a frame's own must not depend on the frames before it.
        meter, timestamp_ns = self._noise if self._lags else NoiseMeter(), frame.timestamp_ns
        low, high = _automatic(in_view, lambda: meter.profile(frame).deviation())
        elapsed = (timestamp_ns - self._followed_at_ns) / 1e9
        # The same frame comes again only when its view has changed, and then the range should jump.
        if self._lags and self._followed and elapsed > 0:
            kept = math.exp(-elapsed / _LAG_SECONDS)
            low, high = low + kept * (self._followed[0] - low), high + kept * (self._followed[1] - high)
        self._followed, self._followed_at_ns = (low, high), timestamp_ns
        narrowest = _NARROWEST_STEPS * finest_step(in_view, max(-low, high) or 1)
        if options.temperature:
            narrowest = max(narrowest, _NARROWEST_DEGREES / options.temperature.gain)
        margin = max(0, narrowest - (high - low)) / 2
        return low - margin, high + margin

    def _warn_of_miss(self, in_view: Image, shown: Range, wanted: tuple[float, ...], options: ToneOptions) -> None:
        least, most = float(in_view.min()), float(in_view.max())
        if most < shown[0] or least > shown[1]:
            self._warned_of, unit = wanted, " °C" if options.temperature else ""
            advice = "" if options.temperature else "; for a range in degrees, give --temperature too"
            scene = "{:g} to {:g}".format(*map(options.calibration.value, (least, most)))
            log.warning("the range %g,%g misses the whole scene, which is %s%s%s", *wanted, scene, unit, advice)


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
