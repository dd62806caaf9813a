"""The measurements in /state. They are taken from the newest frame when asked for, so they need no viewer."""

import threading
import time
import weakref
from dataclasses import replace
from typing import NamedTuple

from edge.core.types import Point
from edge.errors import InputError
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.geometry.placement import cheapest_stream
from edge.geometry.transform import ViewTransform
from edge.measure.focus import FocusMeter
from edge.measure.histogram import histogram
from edge.measure.thermometer import Temperatures, Thermometer
from edge.options import values
from edge.options.tone import COLORMAPS
from edge.options.view import ViewOptions
from edge.service.limits import LimitedView, misfit
from edge.service.threads import in_thread
from edge.view.palettes import colors

_NAMES = "temperature", "tone", "focus", "histogram", "field"
# However many are asking, a view is measured no more often than this.
_FRESH_SECONDS = 0.08
_COLOR_STEP = 15


class _Taken(NamedTuple):
    options: ViewOptions
    at: float
    figures: dict[str, object]
    temperatures: Temperatures | None


class _Gauges:
    def __init__(self) -> None:
        self._focus, self._thermometer, self._lock = FocusMeter(), Thermometer(), threading.Lock()
        self._taken: _Taken | None = None

    def fresh(self, options: ViewOptions) -> _Taken | None:
        taken = self._taken
        return taken if taken and taken.options == options and time.monotonic() - taken.at < _FRESH_SECONDS else None

    def take(self, frame: Frame, options: ViewOptions) -> _Taken:
        with self._lock:
            self._taken = self.fresh(options) or self._measure(frame, options)
            return self._taken

    def _measure(self, frame: Frame, options: ViewOptions) -> _Taken:
        # The stream that the view shows. A finer one may be costly to fetch, and dashboards ask all day.
        frame = replace(cheapest_stream(options, frame), finer=None)
        focus, levels, transform = (
            self._focus.measure(frame, options),
            histogram(frame, options),
            ViewTransform.of(options, frame),
        )
        figures: dict[str, object] = {
            "focus": {"value": round(focus.value, 3), "peak": round(focus.peak, 3)},
            "histogram": {
                "counts": [round(share, 5) for share in levels.counts],
                "dark": round(levels.dark, 5),
                "bright": round(levels.bright, 5),
                "clipping": levels.clipping,
            },
            "field": {"width": transform.width, "height": transform.height, "unit": transform.unit},
        }
        return _Taken(options, time.monotonic(), figures, self._thermometer.read(frame, options))


class Readings:
    """Use it on the event loop."""

    def __init__(self) -> None:
        self._gauges: weakref.WeakKeyDictionary[LimitedView, _Gauges] = weakref.WeakKeyDictionary()

    async def of(self, view: LimitedView, frame: Frame, point: Point | None = None) -> dict[str, object]:
        taken = await self._taken(view, frame)
        if taken is None:
            return dict.fromkeys(_NAMES)
        tone = _tone(view, taken.options) if frame.format is PixelFormat.GRAY else None
        return {"temperature": _temperature(taken.temperatures, point), "tone": tone, **taken.figures}

    async def temperatures(self, view: LimitedView, frame: Frame) -> Temperatures | None:
        taken = await self._taken(view, frame) if view.settings.view.temperature else None
        return taken.temperatures if taken else None

    async def _taken(self, view: LimitedView, frame: Frame) -> _Taken | None:
        settings = view.settings
        if frame.fault or misfit(settings, frame):
            return None
        if view not in self._gauges:
            self._gauges[view] = _Gauges()
        gauges = self._gauges[view]
        return gauges.fresh(settings.view) or await in_thread(lambda: gauges.take(frame, settings.view), "measure")


def parse_point(text: str | None) -> Point | None:
    if not text:
        return None
    try:
        x, y = values.numbers(2, 0, 1, "0.5,0.5")(text)
    except ValueError as error:
        raise InputError(f"at: {error}") from None
    return x, y


def _temperature(readings: Temperatures | None, point: Point | None) -> dict[str, object] | None:
    if readings is None:
        return None
    extremes = {"min": readings.min, "max": readings.max, "hottest": readings.hottest, "coldest": readings.coldest}
    return {**extremes, "center": readings.center, "at": point and readings.at(point)}


def _tone(view: LimitedView, options: ViewOptions) -> dict[str, object]:
    """An automatic range is known only once the view has been shown."""
    low, high = options.range if isinstance(options.range, tuple) else view.shown_range or (None, None)
    return {
        "low": low,
        "high": high,
        "unit": "°C" if options.temperature else "",
        "locked": isinstance(options.range, tuple),
        "colors": ["#" + color.tobytes().hex() for color in colors(options.colormap)[::_COLOR_STEP, 0]],
        "palettes": COLORMAPS,
    }
