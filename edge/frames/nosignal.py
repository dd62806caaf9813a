"""The picture that stands in for a camera that gives none."""

import textwrap

import numpy as np

from edge.core.types import Size
from edge.frames.drawing import put_text, text_width
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame

_BACKGROUND = (40, 140, 122)  # Slate blue, as Y, U and V.
_LINE_LETTERS = 56
_MOST_LINES = 5
_SMALLEST_LEGIBLE = 8


def no_signal(size: Size, fault: str, timestamp_ns: int = 0) -> Frame:
    shapes = PixelFormat.YUV420.plane_shapes(size)
    planes = tuple(np.full(shape, level, np.uint8) for shape, level in zip(shapes, _BACKGROUND, strict=True))
    width, height = size
    small = min(width // 32, height // 16)
    if small >= _SMALLEST_LEGIBLE:
        lines = [("NO SIGNAL", 3 * small, 240)]
        lines += [(line, small, 190) for line in textwrap.wrap(fault, _LINE_LETTERS, max_lines=_MOST_LINES)]
    else:
        lines = [(word, max(min(width // 4, height // 3), 1), 240) for word in ("NO", "SIGNAL")]
    top = (height - sum(line_height for _, line_height, _ in lines)) // 2
    for text, line_height, level in lines:
        put_text(planes[0], text, ((width - text_width(text, line_height)) // 2, top), line_height, level)
        top += line_height
    return Frame(planes, PixelFormat.YUV420, timestamp_ns=timestamp_ns, fault=fault)
