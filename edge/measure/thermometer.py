"""Reads temperatures from a sensor's own values, which no scaling has touched."""

from dataclasses import dataclass

import cv2
import numpy as np

from edge.core.coding import Coding
from edge.core.types import Image, Point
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
    _plane: Image
    _rows: range
    _transform: ViewTransform
    _calibration: Coding

    @property
    def center(self) -> float | None:
        return self.at((0.5, 0.5))

    def at(self, point: Point) -> float | None:
        """None on a row of telemetry, or within an area of NaN."""
        x, y = self._transform.pixel_at(point)
        sample = self._plane[y, x]
        return _degrees(sample, self._calibration) if y in self._rows and not np.isnan(sample) else None


def temperatures(frame: Frame, options: ViewOptions) -> Temperatures | None:
    """Of a corrected frame. None unless it is grey, and the options say what its samples stand for."""
    if not (options.temperature and frame.defects):
        return None
    (plane,), transform, calibration = frame.planes, ViewTransform.of(options, frame), options.temperature
    window = frame.defects.scene(transform.window)
    if window is None:
        return None
    if (gaps := frame.defects.gaps) is not None:
        # What was filled in means nothing where no neighbour was a number either.
        unknown = cv2.erode(gaps.view(np.uint8), np.ones((3, 3), np.uint8)).view(bool)
        if unknown[window].all():
            return None
        plane = np.where(unknown, np.float32("nan"), plane)
    in_view, (rows, columns) = plane[window], window
    least, most = np.nanmin(in_view), np.nanmax(in_view)

    def point(value: float) -> Point:
        """Of the pixels that have it, the one nearest their middle."""
        ys, xs = np.nonzero(in_view == value)
        best = np.hypot(ys - ys.mean(), xs - xs.mean()).argmin()
        return transform.point_of((columns.start + int(xs[best]), rows.start + int(ys[best])))

    ends = _degrees(least, calibration), _degrees(most, calibration)
    return Temperatures(point(most), point(least), *ends, plane, frame.defects.rows, transform, calibration)


def _degrees(sample: float, calibration: Coding) -> float:
    return round(calibration.value(float(sample)), _DECIMALS)
