"""Keeps a photograph's EXIF data true of the picture that is made from it."""

import contextlib
import math
from collections.abc import Callable, MutableMapping
from typing import Any

import PIL.Image
from PIL.ExifTags import IFD, Base
from PIL.TiffImagePlugin import IFDRational

from edge.frames.density import TIFF_UNITS, Density, Stretch

_SIZE = Base.ExifImageWidth, Base.ExifImageHeight
_RESOLUTION = Base.XResolution, Base.YResolution
_SENSOR_RESOLUTION = Base.FocalPlaneXResolution, Base.FocalPlaneYResolution
_INCH = 2

_Directory = MutableMapping[int, Any]


def exif_density(exif: _Directory) -> Density | None:
    unit = TIFF_UNITS.get(exif.get(Base.ResolutionUnit, _INCH))
    return None if unit is None else _read(exif, _RESOLUTION, unit)


def stretched_exif(data: bytes, stretch: Stretch) -> bytes | None:
    """With its resolutions following the stretch, and without the orientation, the size and the thumbnail."""

    def change(exif: PIL.Image.Exif) -> None:
        details = exif.get_ifd(IFD.Exif) if IFD.Exif in exif else {}
        exif.pop(Base.Orientation, None)
        for tag in _SIZE:
            details.pop(tag, None)
        for directory, tags in ((exif, _RESOLUTION), (details, _SENSOR_RESOLUTION)):
            if density := _read(directory, tags, "any"):
                _write(directory, tags, density.stretched(stretch))

    return _edited(data, change)


def exif_with_density(data: bytes | None, density: Density) -> bytes | None:
    """The EXIF data, or new data, with this resolution."""

    def change(exif: PIL.Image.Exif) -> None:
        stored = density.in_tiff_unit()
        exif[Base.ResolutionUnit] = stored.tiff_code
        _write(exif, _RESOLUTION, stored)

    return _edited(data, change)


def exif_contradicts(data: bytes | None, density: Density) -> bool:
    """Whether the EXIF data states another resolution."""
    exif = PIL.Image.Exif()
    with contextlib.suppress(Exception):  # Damaged data states nothing.
        exif.load(data or b"")
        if stated := exif_density(exif):
            ours, theirs = density.per("m"), stated.per("m")
            pairs = (ours.across, theirs.across), (ours.down, theirs.down)
            return not all(math.isclose(*pair, rel_tol=1e-3) for pair in pairs)
    return False


def _edited(data: bytes | None, change: Callable[[PIL.Image.Exif], None]) -> bytes | None:
    exif = PIL.Image.Exif()
    with contextlib.suppress(Exception):  # Cameras write EXIF that Pillow can read but not write again.
        if data:
            exif.load(data)
        change(exif)
        return exif.tobytes() if exif else None
    return None


def _read(directory: _Directory, tags: tuple[int, int], unit: str) -> Density | None:
    across = directory.get(tags[0])
    values = across, directory.get(tags[1], across)
    x, y = ((value.numerator, value.denominator) if isinstance(value, IFDRational) else value for value in values)
    return Density.parse(x, y, unit)


def _write(directory: _Directory, tags: tuple[int, int], density: Density) -> None:
    for tag in tags:
        directory.pop(tag, None)
    for tag, ratio in zip(tags, density.ratios() or (), strict=False):
        directory[tag] = IFDRational(*ratio)
