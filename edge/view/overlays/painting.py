"""Paints into frames of any format, in place."""

import functools

import cv2
import numpy as np

from edge.core.types import Color, Image, Rect, Size
from edge.frames.color import convert
from edge.frames.formats import Matrix, PixelFormat
from edge.frames.planes import Planes

WHITE, BLACK = (255, 255, 255), (0, 0, 0)


def paint(frame: Planes, cover: Image, origin: Size, color: Color) -> None:
    """`cover` is how much of the colour each pixel takes, from 0 to 255. What falls outside the frame is cut off."""
    (x, y), (width, height) = origin, frame.size
    cover = cover[max(-y, 0) : max(height - y, 0), max(-x, 0) : max(width - x, 0)]
    if not cover.size:
        return
    x, y = max(x, 0), max(y, 0)
    samples = _samples(color, frame.format, frame.bits, frame.full_range, frame.matrix)
    _blend(frame.planes[0][y:, x:], cover, samples[0])
    if frame.format.is_yuv:
        (across, down), (rows, columns) = frame.format.subsampling, cover.shape
        padding = y % down, -(y + rows) % down, x % across, -(x + columns) % across
        cover = cv2.copyMakeBorder(cover, *padding, cv2.BORDER_CONSTANT)
        cover = cv2.resize(cover, None, fx=1 / across, fy=1 / down, interpolation=cv2.INTER_AREA)
        for plane, sample in zip(frame.planes[1:], samples[1:], strict=True):
            _blend(plane[y // down :, x // across :], cover, sample)


def fill(frame: Planes, box: Rect, color: Color, cover: int = 255) -> None:
    paint(frame, np.full((max(box[3], 0), max(box[2], 0)), cover, np.uint8), box[:2], color)


def dot(frame: Planes, rows: Image, columns: Image, color: Color) -> None:
    """For pixels that are few and far apart, where a cover would be as large as the frame."""
    samples = _samples(color, frame.format, frame.bits, frame.full_range, frame.matrix)
    frame.planes[0][rows, columns] = samples[0]
    if frame.format.is_yuv:
        across, down = frame.format.subsampling
        places = rows // down, columns // across
        for plane, sample in zip(frame.planes[1:], samples[1:], strict=True):
            plane[places] = sample


def _blend(plane: Image, cover: Image, sample: Image) -> None:
    covered = plane[: cover.shape[0], : cover.shape[1]]
    share = cover.astype(np.int32)[(..., *[np.newaxis] * sample.ndim)]
    covered[...] = (covered * (255 - share) + sample * share + 127) // 255


@functools.lru_cache(maxsize=64)
def _samples(color: Color, format: PixelFormat, bits: int, full_range: bool, matrix: Matrix) -> list[Image]:
    swatch = Planes((np.full((2, 2, 3), color, np.uint8),), PixelFormat.RGB)
    coded = convert(swatch, format, bits=bits, matrix=matrix, full_range=full_range)
    return [np.array(plane[0, 0], np.int32) for plane in coded.planes]
