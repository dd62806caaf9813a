"""Shows grey frames, such as a thermal camera's: a range of levels is spread over a colour map."""

import functools

import cv2
import numpy as np

from edge.core.checks import Image
from edge.frames.buffers import BufferPool
from edge.frames.color import convert
from edge.frames.formats import PixelFormat, Siting
from edge.frames.frame import Frame
from edge.options.tone import ToneOptions

# The automatic range is taken from a grid of about this many samples a side, less the extremes: a dead pixel
# must not flatten the picture. It follows the scene with a lag, so that noise does not make it flicker.
_SAMPLES_A_SIDE = 128
_PERCENTILES = (0.5, 99.5)
_LAG_SECONDS = 0.5
_NARROWEST_RANGE = 16


class ToneMapper:
    """Makes a grey frame 8-bit YUV420, and passes others through. Any thread may replace `options`.

    If not `subsampled`, the result is grey or RGB instead, as the colour map needs.
    """

    def __init__(self, options: ToneOptions, *, subsampled: bool = True) -> None:
        self.options = options
        self._subsampled = subsampled
        self._pool = BufferPool()
        self._followed: tuple[float, float] | None = None
        self._followed_at_ns = 0

    def __call__(self, frame: Frame) -> Frame:
        if frame.format is not PixelFormat.GRAY:
            return frame
        options, grey = self.options, frame.planes[0]
        low, high = self._range(frame, options)
        gain = 255 / (high - low)
        levels = cv2.addWeighted(grey, gain, grey, 0, -low * gain, self._pool.take(grey.shape), cv2.CV_8U)
        if not self._subsampled:
            return Frame.from_array(_colors(options.colormap)[0][levels], timestamp_ns=frame.timestamp_ns)
        planes = tuple(
            cv2.LUT(samples, table, self._pool.take(samples.shape))
            for samples, table in zip((levels, *[levels[::2, ::2]] * 2), _yuv_tables(options.colormap), strict=True)
        )
        return Frame(
            planes, PixelFormat.YUV420, siting=Siting.TOP_LEFT, timestamp_ns=frame.timestamp_ns, repeated=frame.repeated
        )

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


def _colors(colormap: str) -> Image:
    """One row of 256 grey or RGB pixels."""
    ramp = np.arange(256, dtype=np.uint8).reshape(1, 256)
    if colormap in ("gray", "black-hot"):
        return ramp if colormap == "gray" else ramp[:, ::-1]
    return cv2.applyColorMap(ramp, getattr(cv2, f"COLORMAP_{colormap.upper()}"))[..., ::-1]


@functools.cache
def _yuv_tables(colormap: str) -> tuple[Image, ...]:
    return convert(Frame.from_array(_colors(colormap)), PixelFormat.YUV444).planes
