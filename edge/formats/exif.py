"""Keeps a photograph's EXIF data true of the picture that is made from it."""

import contextlib
import math
import struct
from collections.abc import Mapping
from typing import Any

import PIL.Image
from PIL.ExifTags import IFD, Base
from PIL.TiffImagePlugin import IFDRational

from edge.frames.density import TIFF_UNITS, Density, Stretch

EXIF_PREFIX = b"Exif\0\0"
TEXT_TAGS = Base.Make, Base.Model, Base.DateTime, Base.Artist, Base.Copyright
"""Those that a TIFF has among its own."""

_IN_PIXELS = (
    *(Base.Orientation, Base.ImageWidth, Base.ImageLength),
    *(Base.ExifImageWidth, Base.ExifImageHeight, Base.SubjectLocation, 0x9214),  # The last is SubjectArea.
)
_RESOLUTION = Base.XResolution, Base.YResolution
_SENSOR_RESOLUTION = Base.FocalPlaneXResolution, Base.FocalPlaneYResolution
_LAYOUT = (*_RESOLUTION, Base.ResolutionUnit, Base.YCbCrPositioning)
_THUMBNAIL = (Base.JpegIFOffset, Base.JpegIFByteCount), (Base.StripOffsets, Base.StripByteCounts)
_INCH = 2
_SHORT, _RATIONAL = 3, 5
_NO_TAGS = b"MM\0*\0\0\0\x08" + bytes(6)
_DAMAGE = (struct.error, LookupError)

_Entries = dict[int, bytes]
"""The twelve bytes of each, by its tag."""


def exif_density(exif: Mapping[int, Any]) -> Density | None:
    unit, across = TIFF_UNITS.get(exif.get(Base.ResolutionUnit, _INCH)), exif.get(Base.XResolution)
    values = across, exif.get(Base.YResolution, across)
    x, y = ((value.numerator, value.denominator) if isinstance(value, IFDRational) else value for value in values)
    return None if unit is None else Density.parse(x, y, unit)


def stretched_exif(data: bytes, stretch: Stretch) -> bytes | None:
    """With its resolutions following the stretch, and without the orientation, the sizes and the thumbnail.

    Empty if nothing is left, and None if it is damaged.
    """
    with contextlib.suppress(*_DAMAGE):
        block = _ExifBlock(data)
        block.drop_thumbnail()
        with contextlib.suppress(*_DAMAGE):
            block.stretch(block.number(block.entries(block.first)[IFD.Exif]), _SENSOR_RESOLUTION, stretch)
        block.stretch(block.first, _RESOLUTION, stretch)
        return bytes(block) if block.entries(block.first) else b""
    return None


def exif_with_density(data: bytes | None, density: Density) -> bytes | None:
    """The EXIF data, or new data, with this resolution."""
    with contextlib.suppress(*_DAMAGE):
        block, stored = _ExifBlock(data or _NO_TAGS), density.in_tiff_unit()
        entries = block.entries(block.first)
        entries[Base.ResolutionUnit] = block.pack("HHIH2x", Base.ResolutionUnit, _SHORT, 1, stored.tiff_code)
        block.set_density(entries, _RESOLUTION, stored)
        block.store(block.first, entries)
        return bytes(block)
    return None


def exif_contradicts(data: bytes | None, density: Density) -> bool:
    """Whether the EXIF data states another resolution."""
    if stated := exif_density(_first_directory(data)):
        ours, theirs = density.per("m"), stated.per("m")
        pairs = (ours.across, theirs.across), (ours.down, theirs.down)
        return not all(math.isclose(*pair, rel_tol=1e-3) for pair in pairs)
    return False


def exif_facts(data: bytes | None) -> dict[int, Any]:
    """What it says besides how the pixels are laid out."""
    return {tag: value for tag, value in _first_directory(data).items() if tag not in _LAYOUT}


def _first_directory(data: bytes | None) -> dict[int, Any]:
    exif = PIL.Image.Exif()
    with contextlib.suppress(Exception):  # Damaged data states nothing.
        exif.load(data or b"")
        return dict(exif)
    return {}


class _ExifBlock:
    """Edits EXIF data without moving any of it. A maker note points into the block, and Pillow would break that."""

    def __init__(self, data: bytes) -> None:
        self._data = bytearray(data.removeprefix(EXIF_PREFIX))
        self._order = {b"II": "<", b"MM": ">"}[bytes(self._data[:2])]

    def __bytes__(self) -> bytes:
        return EXIF_PREFIX + self._data

    @property
    def first(self) -> int:
        return self._read("I", 4)[0]

    def pack(self, layout: str, *values: int) -> bytes:
        return struct.pack(self._order + layout, *values)

    def entries(self, at: int) -> _Entries:
        places = range(at + 2, self._end_of(at), 12)
        return {self._read("H10x", place)[0]: bytes(self._data[place : place + 12]) for place in places}

    def number(self, entry: bytes) -> int:
        """Its one whole number, or the place of a longer value."""
        kind, short = struct.unpack(self._order + "2xH4xH2x", entry)
        return int(short if kind == _SHORT else struct.unpack(self._order + "8xI", entry)[0])

    def store(self, at: int, entries: _Entries) -> None:
        """Only the first directory may grow. It then moves to the end."""
        table, end = self.pack("H", len(entries)) + b"".join(entries[tag] for tag in sorted(entries)), self._end_of(at)
        if len(table) <= end - at:
            self._data[at:end] = table.ljust(end - at, b"\0")
        else:
            self._data[4:8] = self.pack("I", self._append(table + bytes(4)))

    def stretch(self, at: int, tags: tuple[int, int], stretch: Stretch) -> None:
        entries = {tag: entry for tag, entry in self.entries(at).items() if tag not in _IN_PIXELS}
        with contextlib.suppress(*_DAMAGE):
            across, down = (self._ratio(entries.get(tag) or entries[tags[0]]) for tag in tags)
            if (density := Density.parse(across, down, "any")) and (stretched := density.stretched(stretch)) != density:
                self.set_density(entries, tags[: 2 if at == self.first or tags[1] in entries else 1], stretched)
        self.store(at, entries)

    def set_density(self, entries: _Entries, tags: tuple[int, ...], density: Density) -> None:
        for tag in tags:
            entries.pop(tag, None)
        for tag, ratio in zip(tags, density.ratios() or (), strict=False):
            entries[tag] = self.pack("HHII", tag, _RATIONAL, 1, self._append(self.pack("II", *ratio)))

    def drop_thumbnail(self) -> None:
        """Its pixels are wiped too, since they would show what a crop has cut away."""
        link = self._end_of(self.first)
        with contextlib.suppress(*_DAMAGE):
            (second,) = self._read("I", link)
            self._data[link : link + 4] = bytes(4)
            entries = self.entries(second) if second else {}
            for place, length in _THUMBNAIL:
                if place in entries and entries[place][4:8] == self.pack("I", 1):
                    self._wipe(self.number(entries[place]), self.number(entries[length]), place == Base.JpegIFOffset)

    def _wipe(self, start: int, length: int, is_jpeg: bool) -> None:
        end = min(start + length, len(self._data))
        # Editors leave stale offsets behind, which may point at anything.
        if self._data.startswith(b"\xff\xd8", start) if is_jpeg else start < end == len(self._data):
            self._data[start:end] = bytes(end - start if end < len(self._data) else 0)

    def _ratio(self, entry: bytes) -> tuple[int, ...]:
        is_ratio = entry[2:4] == self.pack("H", _RATIONAL)
        return self._read("II", self.number(entry)) if is_ratio else (self.number(entry), 1)

    def _append(self, value: bytes) -> int:
        self._data += bytes(len(self._data) % 2) + value
        return len(self._data) - len(value)

    def _end_of(self, at: int) -> int:
        return at + 2 + 12 * self._read("H", at)[0]

    def _read(self, layout: str, at: int) -> tuple[int, ...]:
        return struct.unpack_from(self._order + layout, self._data, at)
