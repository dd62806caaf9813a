"""Shows grey frames, such as a thermal camera's: a range of levels is spread over a colour map."""

import functools
from dataclasses import replace

import cv2
import numpy as np

from edge.core.checks import Image
from edge.frames.buffers import BufferPool
from edge.frames.formats import Matrix, PixelFormat
from edge.frames.frame import Frame
from edge.options.tone import ToneOptions

# The automatic range is taken from a grid of about this many samples a side, less the extremes: a dead pixel
# must not flatten the picture. It follows the scene with a lag, so that noise does not make it flicker.
_SAMPLES_A_SIDE = 128
_PERCENTILES = (0.5, 99.5)
_LAG_SECONDS = 0.5
_NARROWEST_RANGE = 16


class ToneMapper:
    """Makes a grey frame 8-bit grey or RGB, as the colour map needs."""

    def __init__(self) -> None:
        self._pool = BufferPool()
        self._followed: tuple[float, float] | None = None
        self._followed_at_ns = 0

    def __call__(self, frame: Frame, options: ToneOptions) -> Frame:
        (grey,), (low, high) = frame.planes, self._range(frame, options)
        if (frame.bits, low, high) != (8, 0, 255):
            gain = 255 / (high - low)
            grey = cv2.addWeighted(grey, gain, grey, 0, -low * gain, self._pool.take(grey.shape), cv2.CV_8U)
        if options.colormap in (None, "gray"):
            shown, format = grey, PixelFormat.GRAY
        elif options.colormap == "black-hot":
            shown, format = np.invert(grey, self._pool.take(grey.shape)), PixelFormat.GRAY
        else:
            colors = _colors(options.colormap)
            shown, format = cv2.applyColorMap(grey, colors, self._pool.take((*grey.shape, 3))), PixelFormat.RGB
        return replace(frame, planes=(shown,), format=format, bits=8, full_range=True, matrix=Matrix.BT601)

    def _range(self, frame: Frame, options: ToneOptions) -> tuple[float, ...]:
        wanted = options.range or ("auto" if frame.bits > 8 else "full")
        if isinstance(wanted, tuple):
            return wanted
        if wanted == "auto":
            return self._follow(frame)
        return (0, frame.peak) if frame.full_range else (16 << frame.bits - 8, 235 << frame.bits - 8)

    def _follow(self, frame: Frame) -> tuple[float, float]:
        across, down = (max(1, side // _SAMPLES_A_SIDE) for side in frame.size)
        low, high = np.percentile(frame.planes[0][::down, ::across], _PERCENTILES)
        elapsed = (frame.timestamp_ns - self._followed_at_ns) / 1e9
        # The same frame comes again only when its view has changed, and then the range should jump.
        if self._followed and elapsed > 0:
            kept = np.exp(-elapsed / _LAG_SECONDS)
            low, high = low + kept * (self._followed[0] - low), high + kept * (self._followed[1] - high)
        self._followed, self._followed_at_ns = (low, high), frame.timestamp_ns
        margin = max(0, _NARROWEST_RANGE - (high - low)) / 2
        return low - margin, high + margin


@functools.cache
def _colors(colormap: str) -> Image:
    """One column of 256 RGB pixels."""
    ramp = np.arange(256, dtype=np.uint8).reshape(256, 1)
    return cv2.applyColorMap(ramp, getattr(cv2, f"COLORMAP_{colormap.upper()}"))[..., ::-1].copy()
