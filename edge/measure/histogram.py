"""How the source's levels in view are spread, before any tone, and whether the sensor has run out of them."""

import math
from typing import NamedTuple

import numpy as np

from edge.core.types import Image
from edge.frames.color import to_rgb
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.geometry.streams import finest_stream
from edge.measure.inview import Cut, black_and_white, brightness, cut_in_view, without_specks
from edge.options.view import ViewOptions

BINS = 64
CLIPPING_SHARE = 0.01

_MOST_SAMPLES = 40_000


class Histogram(NamedTuple):
    counts: tuple[float, ...]
    """Shares of the pixels, from black to white; for temperatures or signed levels, from the lowest to the highest."""
    dark: float
    bright: float
    """The shares at black, and with any colour at white."""
    clipping: bool


def histogram(frame: Frame, options: ViewOptions) -> Histogram:
    frame = finest_stream(frame)
    cut = cut_in_view(frame, options)
    pixels, gaps = frame.planes[0][cut], frame.defects and frame.defects.gaps
    # An odd step meets both phases of a pattern that repeats every two pixels.
    step = math.ceil(math.sqrt(pixels.shape[0] * pixels.shape[1] / _MOST_SAMPLES)) | 1
    pixels = np.ascontiguousarray(pixels[::step, ::step])
    levels = brightness(pixels)
    alive = levels if gaps is None else levels[~gaps[cut][::step, ::step]]
    if not alive.size:
        return Histogram((0.0,) * BINS, 0.0, 0.0, False)
    black, white = _ends(frame)
    low, high = _span(levels) if frame.signed or (options.temperature and frame.format.is_grey) else (black, white + 1)
    bins = np.clip((alive.astype(np.float64) - low) * (BINS / (high - low)), 0, BINS - 1).astype(np.intp)
    counts = np.bincount(bins.ravel(), minlength=BINS) / alive.size
    strongest = np.maximum.reduce([pixels[..., n] for n in range(3)]) if pixels.shape[2:] >= (3,) else alive
    # A 10-bit sensor's white, shifted up to fill 16 bits, falls short of the top by a thousandth.
    top = white - (white - black) // 1024 if math.isfinite(white) else white
    dark, bright = (int(np.count_nonzero(clipped)) / alive.size for clipped in (strongest <= black, strongest >= top))
    if frame.format.is_yuv:
        bright = max(bright, _share_with_a_full_color(frame, cut, step))
    return Histogram(tuple(counts.tolist()), dark, bright, max(dark, bright) > max(CLIPPING_SHARE, 1 / alive.size))


def _share_with_a_full_color(frame: Frame, cut: Cut, step: int) -> float:
    """Under a yellow lamp, red runs out well before the luma of a YUV frame reaches white."""
    rows, columns = (np.arange(span.start, span.stop, step) for span in cut)
    luma, *chroma = frame.planes
    across, down = frame.format.subsampling
    planes = luma[np.ix_(rows, columns)], *(plane[np.ix_(rows // down, columns // across)] for plane in chroma)
    rgb = to_rgb(Frame(planes, PixelFormat.YUV444, frame.bits, frame.full_range, frame.matrix))
    peak = np.iinfo(rgb.dtype).max
    # The rounding of YUV's samples can cost a full colour one level in 255.
    return float(np.mean(np.maximum.reduce([rgb[..., n] for n in range(3)]) >= peak - peak // 255))


def _ends(frame: Frame) -> tuple[float, float]:
    match frame.planes[0].dtype.kind:
        case "f":
            return -math.inf, math.inf
        case "i":
            return -32768, 32767
    return black_and_white(frame)


def _span(levels: Image) -> tuple[float, float]:
    sound = without_specks(levels) if min(levels.shape) > 2 else levels
    low, high = float(sound.min()), float(sound.max())
    return (low, high) if high > low else (low - abs(low) - 1, high + abs(high) + 1)
