"""The ways in which samples can stand for colours."""

from enum import Enum
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from edge.core.types import Size


class PixelFormat(Enum):
    """Grey and RGB formats have one interleaved plane; YUV formats have three. The depth is the frame's `bits`."""

    GRAY = "gray"
    GRAY_ALPHA = "gray-alpha"
    RGB = "rgb"
    RGBA = "rgba"
    YUV420 = "yuv420"
    YUV422 = "yuv422"
    YUV444 = "yuv444"

    @cached_property
    def is_yuv(self) -> bool:
        return self.value.startswith("yuv")

    @cached_property
    def is_grey(self) -> bool:
        return self in (PixelFormat.GRAY, PixelFormat.GRAY_ALPHA)

    @cached_property
    def has_alpha(self) -> bool:
        return self in (PixelFormat.GRAY_ALPHA, PixelFormat.RGBA)

    @cached_property
    def subsampling(self) -> Size:
        """Luma samples per chroma sample, across and down."""
        return {PixelFormat.YUV420: (2, 2), PixelFormat.YUV422: (2, 1)}.get(self, (1, 1))

    def plane_shapes(self, size: Size) -> list[tuple[int, ...]]:
        width, height = size
        if self.is_yuv:
            across, down = self.subsampling
            chroma = (-(-height // down), -(-width // across))
            return [(height, width), chroma, chroma]
        channels = INTERLEAVED.index(self) + 1
        return [(height, width) if channels == 1 else (height, width, channels)]


INTERLEAVED = (PixelFormat.GRAY, PixelFormat.GRAY_ALPHA, PixelFormat.RGB, PixelFormat.RGBA)


class Matrix(Enum):
    """The YUV matrix, as the luma weights of red and blue."""

    BT601 = (0.299, 0.114)
    BT709 = (0.2126, 0.0722)
    BT2020 = (0.2627, 0.0593)


class Siting(Enum):
    """Where the first sample of a halved chroma axis lies, in luma pixels across and down."""

    CENTER = (Fraction(1, 2), Fraction(1, 2))
    LEFT = (Fraction(0), Fraction(1, 2))
    TOP_LEFT = (Fraction(0), Fraction(0))


SIGNED_TYPES: dict[int, type[np.number[Any]]] = {16: np.int16, 32: np.float32}
"""By their bits. Only grey has them."""


def sample_type(bits: int) -> type[np.uint8] | type[np.uint16]:
    return np.uint8 if bits <= 8 else np.uint16
