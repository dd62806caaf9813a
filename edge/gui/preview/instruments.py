"""The preview's measurements, each taken no more often than it is worth looking at."""

import math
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
from edge.measure.thermometer import Temperatures, Thermometer
from edge.options.view import ViewOptions
from edge.view.chain import View

Result = TypeVar("Result")

# The focus bar must keep up with a hand on the lens. Text that changed as often could not be read.
QUICK_SECONDS, SLOW_SECONDS = 0.09, 0.25


class Sight(NamedTuple):
    """What a picture was made from."""

    frame: Frame
    options: ViewOptions


class Paced:
    """Keeps a result until it is `seconds` old, or until its `key` changes."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._kept: tuple[object, float, Any] = None, 0.0, None

    def __call__(self, make: Callable[[], Result], key: object = None) -> Result:
        if key != self._kept[0] or time.monotonic() >= self._kept[1]:
            self._kept = key, time.monotonic() + self._seconds, make()
        result: Result = self._kept[2]
        return result


class Instruments:
    def __init__(self) -> None:
        self.focus_meter = FocusMeter()
        self._thermometer = Thermometer()
        self._whole = View.of(ViewOptions(), live=True)
        self._focus, self._histogram = Paced(QUICK_SECONDS), Paced(QUICK_SECONDS)
        self._temperatures, self._thumbnail = Paced(math.inf), Paced(SLOW_SECONDS)

    def focus(self, sight: Sight) -> Focus:
        return self._focus(lambda: self.focus_meter.measure(*sight))

    def histogram(self, sight: Sight) -> Histogram:
        return self._histogram(lambda: histogram(*sight))

    def temperatures(self, sight: Sight) -> Temperatures | None:
        """Of every frame, so that they agree with the legend."""
        return self._temperatures(lambda: self._thermometer.read(*sight), sight)

    def thumbnail(self, sight: Sight, size: Size) -> Frame:
        """In RGB. It has a range of its own, since one that suits a detail may hide all the rest."""
        frame, options = sight
        whole = ViewOptions(size=size, method="area", roi=options.roi, rotate=options.rotate)
        whole = replace(whole, hflip=options.hflip, vflip=options.vflip)
        if frame.format is PixelFormat.GRAY:
            whole = replace(whole, colormap=options.colormap, range=options.range and "auto")
        self._whole.options = whole
        return self._thumbnail(lambda: Frame.from_array(to_rgb(self._whole(frame))), whole)
