"""Reads temperatures from a sensor's own values, which no scaling has touched."""

from dataclasses import dataclass

import numpy as np

from edge.core.coding import Coding
from edge.core.types import Image, Point
from edge.correct.badpixels import BadPixelCorrector, Mended, unseen, without_gaps
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.geometry.transform import ViewTransform
from edge.options.view import ViewOptions

_DECIMALS = 4  # Enough for any sensor, and it hides how binary fractions round.


@dataclass(frozen=True)
class Temperatures:
    """In degrees Celsius, of the pixels in view."""

    hottest: Point
    coldest: Point
    min: float
    max: float
    _mended: Mended
    _transform: ViewTransform
    _calibration: Coding

    @property
    def center(self) -> float | None:
        return self.at((0.5, 0.5))

    def at(self, point: Point) -> float | None:
        """None on a row of telemetry, or within an area of NaN."""
        x, y = self._transform.pixel_at(point)
        sample = self._mended.plane[y, x]
        return _degrees(sample, self._calibration) if y in self._mended.rows and not np.isnan(sample) else None


def temperatures(raw: Image, mended: Mended, transform: ViewTransform, calibration: Coding) -> Temperatures | None:
    window = mended.scene(transform.window)
    if window is None:
        return None
    if (unknown := unseen(raw)) is not None:
        if unknown[window].all():
            return None
        mended = mended._replace(plane=np.where(unknown, np.float32("nan"), mended.plane))
    in_view, (rows, columns) = mended.plane[window], window
    least, most = np.nanmin(in_view), np.nanmax(in_view)

    def point(value: float) -> Point:
        """Of the pixels that have it, the one nearest their middle."""
        ys, xs = np.nonzero(in_view == value)
        best = np.hypot(ys - ys.mean(), xs - xs.mean()).argmin()
        return transform.point_of((columns.start + int(xs[best]), rows.start + int(ys[best])))

    ends = _degrees(least, calibration), _degrees(most, calibration)
    return Temperatures(point(most), point(least), *ends, mended, transform, calibration)


class Thermometer:
    """Give each stream its own, since it takes a few frames to tell a stuck pixel from a hot one."""

    def __init__(self) -> None:
        self._mender = BadPixelCorrector()

    def read(self, frame: Frame, options: ViewOptions) -> Temperatures | None:
        if options.temperature is None or frame.format is not PixelFormat.GRAY or frame.fault:
            return None
        (plane,), transform = frame.planes, ViewTransform.of(options, frame)
        mended = self._mender(plane, transform.region) if options.mends(frame.bits) else without_gaps(plane)
        return temperatures(plane, mended, transform, options.temperature)


def _degrees(sample: float, calibration: Coding) -> float:
    return round(calibration.value(float(sample)), _DECIMALS)
