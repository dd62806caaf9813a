"""Physical size: how many pixels a picture has to the inch or the micrometre."""

import contextlib
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from typing import Any, NamedTuple, Self

from edge.core.types import Size
from edge.frames.buffers import BufferPool
from edge.frames.frame import Frame

TIFF_UNITS = {1: "", 2: "inch", 3: "cm"}
"""By the code that TIFF and EXIF give them. JFIF's codes are one less."""

_METRES = {
    name: Fraction(length)
    for length, names in {
        "1000": "km",
        "1": "m meter metre",
        "0.0254": "inch inches in",
        "1e-2": "cm",
        "1e-3": "mm",
        "1e-6": "µm μm um micron microns micrometer",
        "1e-9": "nm",
        "1e-10": "\u00c5 \u212b",
        "1e-12": "pm",
    }.items()
    for name in names.split()
}
_MAX_TERM = 2**32 - 1


class Stretch(NamedTuple):
    """How many pixels each one becomes along the result's axes, and whether those are the input's swapped."""

    across: Fraction = Fraction(1)
    down: Fraction = Fraction(1)
    transposed: bool = False


@dataclass(frozen=True)
class Density:
    """Pixels to one `unit`. Without a unit, the two numbers give only the shape of a pixel."""

    across: Fraction
    down: Fraction
    unit: str

    @classmethod
    def parse(cls, across: Any, down: Any, unit: str, down_unit: str | None = None) -> Self | None:
        """From a file's numbers or (numerator, denominator) pairs. None if they are nonsense, or say nothing."""
        with contextlib.suppress(ArithmeticError, TypeError, ValueError):
            x, y = (Fraction(*value) if isinstance(value, tuple) else Fraction(value) for value in (across, down))
            if unit in _METRES and down_unit in _METRES:
                y *= _METRES[unit] / _METRES[down_unit]
            if min(x, y) > 0 and (unit or not x == y == 1):
                return cls(x, y, unit)
        return None

    @property
    def is_length(self) -> bool:
        return self.unit in _METRES

    def stretched(self, stretch: Stretch) -> Self:
        across, down = (self.down, self.across) if stretch.transposed else (self.across, self.down)
        return replace(self, across=across * stretch.across, down=down * stretch.down)

    def per(self, unit: str) -> "Density":
        """In another unit of length, or in none if its own is not one."""
        if not self.is_length:
            return replace(self, unit="")
        ratio = _METRES[unit] / _METRES[self.unit]
        return Density(self.across * ratio, self.down * ratio, unit)

    def in_tiff_unit(self) -> "Density":
        return self.per("inch" if _METRES.get(self.unit) == _METRES["inch"] else "cm")

    @property
    def tiff_code(self) -> int:
        return next((code for code, unit in TIFF_UNITS.items() if unit == self.unit), 1)

    def integers(self, limit: int) -> Size | None:
        """As whole numbers, if those are at most `limit`, and right to 1%."""
        exact = self.across, self.down
        if not self.unit and any(value.denominator > 1 or value > limit for value in exact):
            shape = (self.across / self.down).limit_denominator(1000)
            exact = Fraction(shape.numerator), Fraction(shape.denominator)
        fits = all(0 < value <= limit and abs(round(value) - value) <= value / 100 for value in exact)
        return (round(exact[0]), round(exact[1])) if fits else None

    def ratios(self) -> tuple[Size, Size] | None:
        """As TIFF's pairs of 32-bit numbers, if those can hold it."""
        if not all(Fraction(100, _MAX_TERM) < value < _MAX_TERM for value in (self.across, self.down)):
            return None
        x, y = (value.limit_denominator(_MAX_TERM // (int(value) + 1)) for value in (self.across, self.down))
        return x.as_integer_ratio(), y.as_integer_ratio()


@dataclass(frozen=True, eq=False)
class CalibratedFrame(Frame):
    """A frame of a picture file. Each has its own density, since the pages of a file or a folder may differ."""

    density: Density | None = None

    def blank(self, size: Size, pool: BufferPool) -> Self:
        return replace(super().blank(size, pool), density=None)


def density_of(frame: Frame) -> Density | None:
    return frame.density if isinstance(frame, CalibratedFrame) else None


def with_density(frame: Frame, density: Density | None) -> Frame:
    if not density:
        return frame
    return CalibratedFrame(**{field.name: getattr(frame, field.name) for field in fields(Frame)}, density=density)
