"""Draws shapes finer than the pixels, and then averages over each pixel's area, as a sensor does."""

import copy
import math
import mmap
from collections.abc import Sequence
from typing import Self

import cv2
import numpy as np
from numpy.typing import ArrayLike

from edge.core.types import Image
from edge.frames.drawing import put_text, text_width

Box = tuple[int, int, int, int]
"""Left, top, right and bottom, in the drawing's units."""
Point = tuple[float, float]
Color = tuple[int, int, int]

_FRACTION_BITS = 4
_STRIP_ROWS = 128


class VectorCanvas:
    """One box of a drawing, at `scale` pixels to the unit. Its edges lie on even pixels, for the sake of chroma."""

    def __init__(self, box: Box, scale: float) -> None:
        self.left, self.top = (2 * math.floor(edge * scale / 2) for edge in box[:2])
        right, bottom = (2 * math.ceil(edge * scale / 2) for edge in box[2:])
        self._size = right - self.left, bottom - self.top
        # Large frames get less, to bound the memory.
        self.oversampling = min(max(round(4 / scale), 1), 4)
        self._unit = scale * self.oversampling
        shape = self._size[1] * self.oversampling, self._size[0] * self.oversampling, 3
        # Mapped, so that it goes back to the system. After freeing so large a block, malloc would hoard all smaller.
        self._rgb = np.frombuffer(mmap.mmap(-1, math.prod(shape), mmap.MAP_PRIVATE), np.uint8).reshape(shape)

    def copy(self) -> Self:
        return copy.deepcopy(self)

    def gradient(self, stops: Sequence[tuple[float, Color]]) -> None:
        """Fill everything from the first stop down with colours that depend only on the height."""
        heights = (np.arange(len(self._rgb)) + 0.5 + self.top * self.oversampling) / self._unit
        levels, colors = zip(*stops, strict=True)
        rows = np.stack([np.interp(heights, levels, channel) for channel in zip(*colors, strict=True)], axis=1)
        for index in np.flatnonzero(heights >= levels[0]).tolist():
            cv2.line(self._rgb, (0, index), (self._rgb.shape[1], index), rows[index].tolist())

    def polygon(self, points: ArrayLike, color: Color) -> None:
        cv2.fillPoly(self._rgb, [self._fixed(points)], color, cv2.LINE_AA, _FRACTION_BITS)

    def line(self, points: ArrayLike, width: float, color: Color) -> None:
        thickness = max(1, round(width * self._unit))
        cv2.polylines(self._rgb, [self._fixed(points)], False, color, thickness, cv2.LINE_AA, _FRACTION_BITS)

    def text(self, text: str, center: Point, height: float, color: Color) -> None:
        x, y = (self._fixed(center) >> _FRACTION_BITS).tolist()
        pixels = math.ceil(height * self._unit)
        put_text(self._rgb, text, (x - text_width(text, pixels) // 2, y - pixels // 2), pixels, color)

    def to_yuv420(self, shift: int = 0) -> tuple[Image, ...]:
        """Y, U and V as a sensor would see them, with the drawing rolled right by `shift` of its fine samples."""
        fine = np.roll(self._rgb, shift, axis=1) if shift else self._rgb
        rows = _STRIP_ROWS * self.oversampling
        strips = [self._strip_to_yuv420(fine[top : top + rows]) for top in range(0, len(fine), rows)]
        return tuple(map(np.vstack, zip(*strips, strict=True)))

    def _strip_to_yuv420(self, fine: Image) -> tuple[Image, ...]:
        pixels = cv2.resize(fine, (self._size[0], len(fine) // self.oversampling), interpolation=cv2.INTER_AREA)
        y, v, u = cv2.split(cv2.cvtColor(pixels, cv2.COLOR_RGB2YCrCb))
        return y, *(cv2.resize(plane, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA) for plane in (u, v))

    def _fixed(self, points: ArrayLike) -> Image:
        fine = np.multiply(points, self._unit) - np.multiply((self.left, self.top), self.oversampling) - 0.5
        return np.asarray(np.round(fine * (1 << _FRACTION_BITS)), np.int32)
