"""Spreads a range of a grey frame's levels over a colour map."""

from dataclasses import replace

import cv2
import numpy as np

from edge.core.backends import Backend
from edge.frames.buffers import BufferPool
from edge.frames.formats import Matrix, PixelFormat, sample_type
from edge.frames.frame import Frame
from edge.view.contrast import Range
from edge.view.curve import grey_table
from edge.view.palettes import GREYS, colors

# OpenCV works in single precision, and wraps round where a result would not fit 32 bits.
_NARROWEST, _FARTHEST = 2.0**-6, 2.0**40


def colored(frame: Frame, levels: Range, gamma: float, colormap: str | None, pool: BufferPool, bits: int = 8) -> Frame:
    """Grey or RGB, as the colour map needs. With 16 `bits`, there must be none."""
    (grey,), (low, high) = frame.planes, (min(max(end, -_FARTHEST), _FARTHEST) for end in levels)
    if gamma != 1 or bits != 8:
        table = grey_table(low, max(high - low, _NARROWEST), gamma, frame.peak, bits)
        deep, grey = np.ascontiguousarray(grey, np.uint16), pool.take(grey.shape, sample_type(bits))
        Backend().kernels.look_up(deep, grey, table)
    elif (frame.bits, low, high) != (8, 0, 255):
        if high < 0 or low > frame.peak:
            low, high = (-2, -1) if high < 0 else (frame.peak + 1, frame.peak + 2)
        gain = 255 / max(high - low, _NARROWEST)
        grey = cv2.addWeighted(grey, gain, grey, 0, -low * gain, pool.take(grey.shape), cv2.CV_8U)
    if colormap not in GREYS:
        shown, format = cv2.applyColorMap(grey, colors(colormap), pool.take((*grey.shape, 3))), PixelFormat.RGB
    else:
        shown, format = np.invert(grey, pool.take(grey.shape)) if colormap == "black-hot" else grey, PixelFormat.GRAY
    return replace(frame, planes=(shown,), format=format, bits=bits, full_range=True, matrix=Matrix.BT601)
