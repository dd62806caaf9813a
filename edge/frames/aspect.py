"""Pixels that are not square, such as those of 704×576 shown as 16:9."""

from fractions import Fraction
from typing import Self

from edge.core.types import Size
from edge.frames.deferred import relabeled
from edge.frames.frame import Frame

# Encoders state ratios such as 1280:1281 for a side that they have rounded. Beyond the greatest, a tag is nonsense.
_LEAST_STRETCH, _GREATEST_STRETCH = Fraction(201, 200), 4


class AnamorphicSize(tuple[int, int]):
    """A nominal size that also gives the shape of its pixels, so that all that is worked out from it has that shape.

    `roi` counts the pixels as they are stored. `scale` and `pixel_size` count squares as long as their shorter side.
    """

    pixel_aspect: Fraction

    def __new__(cls, size: Size, pixel_aspect: Fraction = Fraction(1)) -> Self:
        result = super().__new__(cls, size)
        result.pixel_aspect = pixel_aspect
        return result

    def __eq__(self, other: object) -> bool:
        return isinstance(other, tuple) and (*self, pixel_shape(self)) == (*other, pixel_shape(other))

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = tuple.__hash__


def pixel_shape(nominal_size: tuple[object, ...]) -> tuple[Fraction | int, Fraction | int]:
    """A pixel's width and height, of which the shorter is 1."""
    if not isinstance(nominal_size, AnamorphicSize):
        return 1, 1
    aspect = nominal_size.pixel_aspect
    return (aspect, 1) if aspect > 1 else (1, 1 / aspect)


def in_square_pixels(size: Size, nominal_size: Size) -> Size:
    """The size of a part of such a frame, once its pixels are square. No side shrinks, so no detail is lost."""
    across, down = pixel_shape(nominal_size)
    return round(size[0] * across), round(size[1] * down)


def with_pixel_aspect(frame: Frame, aspect: Fraction) -> Frame:
    """`aspect` is a pixel's width over its height."""
    if aspect == 1 or aspect <= 0 or not _LEAST_STRETCH < max(aspect, 1 / aspect) <= _GREATEST_STRETCH:
        return frame
    return relabeled(frame, nominal_size=AnamorphicSize(frame.nominal, aspect))
