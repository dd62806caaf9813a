"""A figure for focusing: turn the lens until it is highest."""

import math
from dataclasses import replace

import cv2

from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.options.scaling import ScaleOptions
from edge.view.geometry import finest_stream, pixels_in_view
from edge.view.scaler import FrameScaler

# The Sobel kernel answers a slope of one level a pixel with this.
_SOBEL_GAIN = 8
# Of a larger view only the middle is measured, so that the window never waits long.
_LONGEST_SIDE = 960


class SharpnessMeter:
    """The RMS gradient, in levels a pixel, of the camera's own pixels in view. No scaling method can flatter it."""

    def __init__(self) -> None:
        self.best = 0.0
        """The highest figure since the view last moved."""
        self._cut = FrameScaler(ScaleOptions())

    def measure(self, frame: Frame, options: ScaleOptions) -> float:
        frame = finest_stream(frame)
        size, (left, top, extent) = pixels_in_view(replace(options, zoom=1), frame), options.visible()
        zoom, center = max(options.zoom, max(size) / _LONGEST_SIDE), (left + extent / 2, top + extent / 2)
        width, height = (max(1, round(side / zoom)) for side in size)
        options = replace(options, method="nearest", grid="center", size=(width, height), zoom=zoom, center=center)
        if options != self._cut.options:
            self._cut.options, self.best = options, 0.0
        (luma,) = self._cut(replace(frame, planes=frame.planes[:1], format=PixelFormat.GRAY)).planes
        depth = cv2.CV_16S if frame.bits <= 8 else cv2.CV_32F
        energy = sum(cv2.norm(cv2.Sobel(luma, depth, dx, 1 - dx), cv2.NORM_L2SQR) for dx in (0, 1))
        figure = math.sqrt(energy / luma.size) / _SOBEL_GAIN
        self.best = max(self.best, figure)
        return figure
