"""What a JPEG says before its first scan."""

import contextlib
import functools
import struct
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
import simplejpeg

from edge.core.types import Size
from edge.formats.jpegcheck import EOI, MARKER

_HUFFMAN, _SCAN, _JFIF, _EXIF, _ADOBE, _COMMENT = 0xC4, 0xDA, 0xE0, 0xE1, 0xEE, 0xFE
_FRAME_MARKERS = {*range(0xC0, 0xD0)} - {_HUFFMAN, 0xC8, 0xCC}
# Baseline, extended and progressive. Browsers show neither lossless nor arithmetic coding.
_COMMON_FRAME_MARKERS = (0xC0, 0xC1, 0xC2)
_DENSITY = struct.Struct(">7xBHH")
_ORIENTATION_TAG, _FIRST_ON_ITS_SIDE = 0x0112, 5


class JpegHeader:
    """Any bytes will do. What they do not state is left at its default."""

    size: Size | None = None
    is_grey = False
    is_common = False
    """Coded in a way that every client reads."""
    orientation = 1
    """EXIF's code."""

    def __init__(self, data: bytes) -> None:
        self.kind: list[bytes] = []
        """Equal for JPEGs whose pixels have the same size, layout, colours and orientation."""
        self.scan_start = len(data)
        self._pixel_aspect, self._has_tables = Fraction(1), False
        for start, marker, segment in _segments(data):
            content = segment[4:]
            if marker == _SCAN:
                self.scan_start = start
            elif marker == _HUFFMAN:
                self._has_tables = True
            elif marker in _FRAME_MARKERS and len(content) > 5:
                self.size = int.from_bytes(content[3:5]), int.from_bytes(content[1:3])
                self.is_grey, self.is_common = content[5] == 1, marker in _COMMON_FRAME_MARKERS and content[0] == 8
                self.kind.append(segment)
            elif marker == _ADOBE or (marker == _COMMENT and content.startswith(b"CS=ITU601")):
                self.kind.append(segment)
            elif marker == _EXIF and content.startswith(b"Exif\0"):
                self.orientation = _orientation(content)
                self.kind.append(bytes([self.orientation]))
            elif marker == _JFIF and content.startswith(b"JFIF\0") and len(content) >= _DENSITY.size:
                unit, across, down = _DENSITY.unpack_from(content)
                if across and down:  # Without a unit they are the pixel's shape, and with one, pixels to that length.
                    self._pixel_aspect = Fraction(down, across) if unit else Fraction(across, down)

    @property
    def upright_pixel_aspect(self) -> Fraction:
        return 1 / self._pixel_aspect if self.orientation >= _FIRST_ON_ITS_SIDE else self._pixel_aspect

    def completed(self, data: bytes) -> bytes:
        """The same JPEG with the tables and the end that a webcam may leave out, and without its padding."""
        end = data.rfind(EOI, self.scan_start)
        data = data + EOI if end < 0 else data[: end + len(EOI)]
        return data if self._has_tables else data[: self.scan_start] + _standard_tables() + data[self.scan_start :]


def _segments(data: bytes) -> Iterator[tuple[int, int, bytes]]:
    """The start, marker and bytes of each, up to the first scan's."""
    end, marker = 2, 0
    while marker != _SCAN and (match := MARKER.search(data, end)):
        start, marker = match.start(), match[0][1]
        end = start + 2 + int.from_bytes(data[start + 2 : start + 4])
        yield start, marker, data[start:end]


def _orientation(data: bytes) -> int:
    import PIL.Image  # Few cameras write EXIF into a stream.

    with contextlib.suppress(Exception):  # Damaged data states nothing.
        exif = PIL.Image.Exif()
        exif.load(data)
        if (code := exif.get(_ORIENTATION_TAG, 1)) in range(1, 9):
            return int(code)
    return 1


@functools.cache
def _standard_tables() -> bytes:
    """The Huffman tables that MJPEG implies are those that libjpeg writes unless it is asked to optimise."""
    sample = simplejpeg.encode_jpeg(np.zeros((8, 8, 3), np.uint8))
    return b"".join(segment for _, marker, segment in _segments(sample) if marker == _HUFFMAN)
