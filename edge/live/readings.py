"""One view's measurements, each taken when it is asked for, and no more often than it is worth looking at."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from edge.core.types import Size
from edge.frames.color import to_rgb
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.measure.focus import Focus, FocusMeter
from edge.measure.histogram import Histogram, histogram
from edge.measure.noise import NoiseMeter
from edge.measure.thermometer import Temperatures, temperatures
from edge.options.view import ViewOptions
from edge.view.chain import ViewChain
from edge.view.colortone import suits_color

Result = TypeVar("Result")
AsShown = Callable[[Frame, ViewOptions], tuple[Frame, ViewOptions]]
"""Gives the frame and the crop that a view really shows."""

# The focus bar must keep up with a hand on the lens. A thumbnail need not.
_QUICK_SECONDS, _SLOW_SECONDS = 0.08, 0.25


class _Cached(NamedTuple):
    options: ViewOptions
    timestamp_ns: int
    expires: float
    result: Any


class Readings:
    """Of corrected frames. Safe from any thread."""

    def __init__(self, noise: NoiseMeter, as_shown: AsShown) -> None:
        self._as_shown = as_shown
        self._focus_meter, self._thumbnails = FocusMeter(noise), ViewChain(live=True, noise=noise)
        self._cache: dict[object, _Cached] = {}
        self._lock = threading.Lock()

    def focus(self, frame: Frame, options: ViewOptions) -> Focus:
        return self._cached(self._focus_meter.measure, frame, options, _QUICK_SECONDS)

    def forget_focus_peak(self) -> None:
        with self._lock:
            self._focus_meter.reset()
            self._cache.clear()

    def forget(self) -> None:
        """The next frame is not the one after the last."""
        with self._lock:
            self._cache.clear()

    def histogram(self, frame: Frame, options: ViewOptions) -> Histogram:
        return self._cached(self._histogram, frame, options, _QUICK_SECONDS)

    def temperatures(self, frame: Frame, options: ViewOptions) -> Temperatures | None:
        """Of every frame, so that they agree with the legend."""
        return self._cached(self._temperatures, frame, options, 0)

    def thumbnail(self, frame: Frame, options: ViewOptions, size: Size) -> Frame:
        """The whole scene in RGB. Grey has a range of its own, since one that suits a detail may hide all the rest."""
        whole = ViewOptions(size=size, method="area", roi=options.roi, rotate=options.rotate)
        whole = replace(
            whole, hflip=options.hflip, vflip=options.vflip, gamma=options.gamma, saturation=options.saturation
        )
        if frame.format is PixelFormat.GRAY:
            whole = replace(whole, colormap=options.colormap, range=options.range and "auto")
        elif suits_color(options):
            whole = replace(whole, range=options.range)
        return self._cached(self._thumbnail, frame, whole, _SLOW_SECONDS)

    def _histogram(self, frame: Frame, options: ViewOptions) -> Histogram:
        return histogram(*self._as_shown(frame, options))

    def _temperatures(self, frame: Frame, options: ViewOptions) -> Temperatures | None:
        return temperatures(*self._as_shown(frame, options))

    def _thumbnail(self, frame: Frame, options: ViewOptions) -> Frame:
        return Frame.from_array(to_rgb(self._thumbnails(frame, options)))

    def _cached(
        self, measure: Callable[[Frame, ViewOptions], Result], frame: Frame, options: ViewOptions, seconds: float
    ) -> Result:
        """A result stands while the options do: for the same frame, and for later ones within `seconds`."""
        with self._lock:
            kept, now = self._cache.get(measure), time.monotonic()
            if not (
                kept and kept.options == options and (kept.timestamp_ns == frame.timestamp_ns or now < kept.expires)
            ):
                kept = self._cache[measure] = _Cached(
                    options, frame.timestamp_ns, now + seconds, measure(frame, options)
                )
            result: Result = kept.result
            return result
