"""The part of the scene that a picture shows: where its points lie in the frame, and how far apart."""

import functools
import math
from dataclasses import dataclass
from fractions import Fraction

from edge.core.grids import HALF
from edge.core.types import Point, Size
from edge.frames.aspect import pixel_shape
from edge.frames.density import Density
from edge.frames.frame import Frame
from edge.geometry.navigation import mirrors
from edge.geometry.placement import placed
from edge.options.view import ViewOptions

MICROMETRES, PIXELS = "µm", "px"

_LENGTHS = {"m": 1e6, "mm": 1e3, MICROMETRES: 1, "nm": 1e-3}
_HAIR = 1e-3  # Of a pixel. A view's position is rounded, and must not take in a neighbour for that.


@dataclass(frozen=True)
class _Side:
    """One axis of the frame, counted from the outer edge of its first pixel."""

    start: float
    extent: float
    """Negative where the picture is mirrored."""
    low: int
    high: int
    """The pixels that the roi allows."""
    length: int

    def pixel(self, share: float) -> int:
        position = self.start + min(max(share * abs(self.extent) + _HAIR, 0), abs(self.extent) - _HAIR) * self._sign
        return min(max(math.floor(position), self.low), self.high - 1)

    def share(self, pixel: int) -> float:
        return min(max((pixel + 0.5 - self.start) / self.extent, 0.0), 1.0)

    def shown(self) -> slice:
        first, last = sorted((self.pixel(0), self.pixel(1)))
        return slice(first, last + 1)

    @property
    def _sign(self) -> float:
        return math.copysign(1, self.extent)


@dataclass(frozen=True)
class ViewTransform:
    width: float
    height: float
    unit: str
    """Micrometres with a pixel size, and otherwise the pixels that `scale` counts in."""
    size: Size
    """Of the picture."""
    _sides: tuple[_Side, _Side]
    _turned: bool

    @staticmethod
    def of(options: ViewOptions, frame: Frame) -> "ViewTransform":
        return ViewTransform._of(options, frame.size, frame.nominal)

    @staticmethod
    @functools.lru_cache(maxsize=64)  # Each stage and each measurement asks, for every frame.
    def _of(options: ViewOptions, frame_size: Size, nominal_size: Size) -> "ViewTransform":
        placement, order = (
            placed(options, frame_size, nominal_size),
            slice(None, None, -1 if options.rotate % 180 else 1),
        )
        sides, lengths = [], []
        for index, axis in enumerate([placement.across, placement.down][order]):
            start, extent = axis.start + HALF - axis.step / 2, axis.step * axis.target or Fraction(axis.source)
            squares = extent * nominal_size[index] / frame_size[index] * pixel_shape(nominal_size)[index]
            lengths.append(float(squares) * (options.pixel_size or 1))
            if mirrors(options)[index]:
                start, extent = axis.source - start, -extent
            low = placement.region[index]
            sides.append(_Side(float(low + start), float(extent), low, low + axis.source, frame_size[index]))
        (width, height), size = lengths[order], (placement.across.target, placement.down.target)
        unit = MICROMETRES if options.pixel_size else PIXELS
        return ViewTransform(width, height, unit, size, (sides[0], sides[1]), bool(options.rotate % 180))

    def distance(self, start: Point, end: Point) -> float:
        return math.hypot((end[0] - start[0]) * self.width, (end[1] - start[1]) * self.height)

    def pixel_at(self, point: Point) -> Size:
        """The frame's column and row."""
        x, y = map(_Side.pixel, self._sides, point[::-1] if self._turned else point)
        return x, y

    def point_of(self, pixel: Size) -> Point:
        x, y = map(_Side.share, self._sides, pixel)
        return (y, x) if self._turned else (x, y)

    def to_scene(self, point: Point) -> Point:
        """As shares of the whole unturned frame, which stay the same in any view and any stream."""
        shares = point[::-1] if self._turned else point
        x, y = ((side.start + at * side.extent) / side.length for side, at in zip(self._sides, shares, strict=True))
        return x, y

    def from_scene(self, point: Point) -> Point:
        """It may lie outside the picture."""
        x, y = ((at * side.length - side.start) / side.extent for side, at in zip(self._sides, point, strict=True))
        return (y, x) if self._turned else (x, y)

    @functools.cached_property
    def window(self) -> tuple[slice, slice]:
        """The frame's rows and columns that are in view."""
        return self._sides[1].shown(), self._sides[0].shown()

    @property
    def density(self) -> Density | None:
        if self.unit == PIXELS:
            return None
        across, down = (
            Fraction(f"{side / length:.9g}") for side, length in zip(self.size, (self.width, self.height), strict=True)
        )
        return Density(across, down, self.unit)


def length_text(length: float, unit: str) -> str:
    """To four figures, in the unit that suits it."""
    length = float(f"{length:.4g}")
    if unit == MICROMETRES and length:
        unit = next((name for name, size in _LENGTHS.items() if length >= size), "nm")
        length /= _LENGTHS[unit]
    return f"{length:g} {unit}"
