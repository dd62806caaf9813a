"""A density in a picture's own header, which counts whole pixels, and in EXIF, which has ratios."""

import struct
from fractions import Fraction
from typing import NamedTuple

from edge.formats.exif import exif_with_density
from edge.frames.density import Density
from edge.sinks.files.formats import PictureFormat

_TOLERANCE = 1e-3
_JFIF_DENSITY = slice(13, 18)


class HeaderDensity(NamedTuple):
    across: int
    down: int
    unit: int
    """The format's own code for it, or 0 for none."""


def header_density(density: Density, format: PictureFormat) -> tuple[HeaderDensity | None, bool]:
    """What the header can say, if that is within 1%, and whether it is as good as exact."""
    choices = [(density.per(unit), code) for code, unit in enumerate(format.density_units, 1)]
    fitting = [
        (_error(whole, exact), exact.unit != density.unit, whole, code)
        for exact, code in choices
        if (whole := exact.integers(format.max_density))
    ]
    if not fitting:
        return None, False
    error, _, whole, code = min(fitting)
    return HeaderDensity(*whole, code if density.is_length else 0), error <= _TOLERANCE or not density.is_length


def calibration(
    density: Density | None, format: PictureFormat, exif: bytes | None = None
) -> tuple[HeaderDensity | None, bytes | None]:
    """For a picture to measure with. Readers prefer the header to EXIF, so it is left empty unless it is right."""
    if not density:
        return None, exif
    header, is_exact = header_density(density, format)
    return header if is_exact else None, exif_with_density(exif, density) if suits_exif(density) else exif


def suits_exif(density: Density) -> bool:
    return density.is_length and density.in_tiff_unit().ratios() is not None


def with_jfif_density(jpeg: memoryview, density: HeaderDensity | None) -> list[bytes | memoryview]:
    """In parts, so that nothing is copied. Encoders would write only inches, if anything."""
    if not density:
        return [jpeg]
    stated = struct.pack(">BHH", density.unit, density.across, density.down)
    return [jpeg[: _JFIF_DENSITY.start], stated, jpeg[_JFIF_DENSITY.stop :]]


def _error(whole: tuple[int, int], exact: Density) -> Fraction:
    return abs(whole[0] / exact.across - 1) + abs(whole[1] / exact.down - 1)
