"""Finds the JPEG pictures in a stream of bytes, whatever lies between them."""

import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from edge.core.types import Size
from edge.formats.jpegcheck import EOI, MARKER
from edge.formats.xmp import JPEG_XMP_PREFIX
from edge.sources.files.base import ReadBuffer

START = re.compile(rb"\xff\xd8\xff{1,8}(?:[\xe0-\xef\xfe]|[\xdb\xc4][\0-\x04]|[\xc0-\xc3\xc9\xca\xdd]\0)")

_LONGEST_START = 12
# No table holds these by chance.
_SURE_START = re.compile(rb"\xff\xd8\xff(?:[\xe0\xe1]..(?:JFIF|AVI1|Exif)|[\xdb\xfe\xc0\xdd]\0|\xc4[\0\1])", re.DOTALL)
_SCAN_HEADER = re.compile(rb"\xff\xda\0(?:\x08\x01|\x0c\x03)")
_END, _SCAN, _JFIF, _COMMENT = 0xD9, 0xDA, 0xE0, 0xFE
_SIZE_MARKERS = {*range(0xC0, 0xD0), 0xF7} - {0xC4, 0xC8, 0xCC}
_APPLICATION_MARKERS = range(0xE0, 0xF0)
_SEGMENT_MARKERS = {*range(0xC0, 0xD0), *range(0xDA, 0xF0), 0xF7, 0xF8, _COMMENT}
_EXIF = b"Exif\0\0"
_DESCRIPTIONS = (_EXIF, JPEG_XMP_PREFIX, b"Photoshop 3")
_THUMBNAIL_HOLDER = re.compile(rb"Exif\0\0|JFXX\0|Photoshop 3")
_LARGEST_THUMBNAIL = 640 * 480
_PICTURE_COUNT = re.compile(
    rb"MPF\0(?:MM.*?\xb0\x01\0\x04\0\0\0\x01\0\0\0|II.*?\x01\xb0\x04\0\x01\0\0\0)(.)", re.DOTALL
)
# Phones put depth maps, originals and clips behind a photograph, and name them in its XMP or just before each.
_ATTACHMENT_NAMES = re.compile(rb"Container:Directory|GCamera:|Image_UTC_Data|DualShot_|MotionPhoto_Data")
_LONGEST_PICTURE = 1 << 28
_GAP_KEPT = 1 << 17
_LONGEST_PADDING = 1 << 12
_STRAY_HEADER_BYTES = 8


@dataclass
class Jpeg:
    gap: bytes
    """What came before it and belongs to no picture; only the last part, if that was long."""
    data: bytes = b""
    """Empty if the picture is broken."""
    size: Size | None = None
    metadata: list[bytes] = field(default_factory=list)

    @property
    def has_exif(self) -> bool:
        return any(segment.startswith(_EXIF) for segment in self.metadata)

    @property
    def companions(self) -> int | None:
        """How many previews, gain maps or other views follow it, if it has an index of them."""
        matches = filter(None, map(_PICTURE_COUNT.match, self.metadata))
        return next((match[1][0] - 1 for match in matches), None)

    @property
    def may_be_photograph(self) -> bool:
        is_described = any(segment.startswith(_DESCRIPTIONS) for segment in self.metadata)
        return is_described or self.companions is not None or any(map(_ATTACHMENT_NAMES.search, self.metadata))

    def is_followed_by(self, later: "Jpeg") -> bool:
        """Whether `later` is another frame of a video, and not something attached to a photograph."""
        if not (self.data and self.size):
            return bool(later.data)
        if self.may_be_photograph and any(map(_ATTACHMENT_NAMES.search, [*self.metadata, later.gap])):
            return later.has_exif and not _ATTACHMENT_NAMES.search(later.gap)
        if later.size == self.size:
            return True
        if not later.size:
            return not self.has_exif and not later.gap.strip(b"\0\xff\r\n")
        return self.has_exif == later.has_exif and len(later.gap) <= _LONGEST_PADDING


def split_jpegs(read: Callable[[int], bytes]) -> Iterator[Jpeg]:
    """Each main picture as soon as its last byte has come, broken ones included. `read` gives what has arrived."""
    size: Size | None = None
    companions, after_cut = 0, False
    for jpeg in _JpegScanner(read):
        if companions > 0 and jpeg.companions is None:
            companions -= 1
        elif not _is_stray_thumbnail(jpeg, size):
            if not after_cut and _SCAN_HEADER.search(jpeg.gap):  # A picture that has lost its start.
                yield Jpeg(b"")
            size, companions, after_cut = jpeg.size or size, jpeg.companions or 0, not jpeg.data
            yield jpeg


def _is_stray_thumbnail(jpeg: Jpeg, usual: Size | None) -> bool:
    small = not jpeg.size or (jpeg.size != usual and jpeg.size[0] * jpeg.size[1] <= _LARGEST_THUMBNAIL)
    return bool(small and not jpeg.has_exif and _THUMBNAIL_HOLDER.search(jpeg.gap))


class _JpegScanner:
    """Steps from marker to marker, so that a thumbnail inside a picture is not taken for its end or for the next."""

    def __init__(self, read: Callable[[int], bytes]) -> None:
        self._buffer = ReadBuffer(read, _LONGEST_PICTURE)

    def __iter__(self) -> Iterator[Jpeg]:
        while (gap := self._skip_to_start()) is not None:
            jpeg = Jpeg(gap)
            del self._buffer[: self._walk(jpeg)]
            yield jpeg

    def _skip_to_start(self) -> bytes | None:
        buffer, searched = self._buffer, 0
        while not (match := START.search(buffer, searched)):
            del buffer[:-_GAP_KEPT]
            searched = max(len(buffer) - _LONGEST_START, 0)
            if not buffer.fill(len(buffer) + 1):
                return None
        gap = bytes(buffer[: match.start()])
        del buffer[: len(gap)]
        return gap

    def _walk(self, jpeg: Jpeg) -> int:
        """Fill in the picture at the start of the buffer, and give the place from which to look for the next."""
        buffer = self._buffer
        at, scanned, in_scan = 2, False, False
        while match := buffer.read_until(MARKER, at, 2):
            found, marker = match.start(), buffer[match.start() + 1]
            if not in_scan and len(buffer[at:found].strip(b"\xff")) > _STRAY_HEADER_BYTES:
                break
            if marker == _END and scanned and jpeg.size:
                with memoryview(buffer) as view:  # A slice of the buffer itself would be one more copy.
                    jpeg.data = bytes(view[: found + 2])
                return found + 2
            if marker not in _SEGMENT_MARKERS or not buffer.fill(found + 4):
                break
            if scanned and (marker in _SIZE_MARKERS or marker in _APPLICATION_MARKERS):
                break
            at = found + 2 + max(int.from_bytes(buffer[found + 2 : found + 4]), 2)
            if not buffer.fill(at + (2 if marker == _SCAN else _LONGEST_START)) or self._covers_next_picture(found, at):
                break
            content = bytes(buffer[found + 4 : at])
            if marker in _APPLICATION_MARKERS:
                jpeg.metadata.append(content)
            elif marker in _SIZE_MARKERS and len(content) >= 5:
                if jpeg.size:
                    break
                height, width = struct.unpack_from(">HH", content, 1)
                jpeg.size = width, height
            in_scan = marker == _SCAN
            scanned = scanned or in_scan
        return 2

    def _covers_next_picture(self, start: int, end: int) -> bool:
        """Whether a segment was cut short, so that its stated length reaches into the picture that follows."""
        buffer = self._buffer
        if buffer.startswith(_EXIF, start + 4):
            return len(START.findall(buffer, start, end)) > buffer.count(EOI, start, end)
        if buffer[start + 1] > _JFIF or buffer.startswith(b"JFXX", start + 4):
            return False
        found = _SURE_START.search(buffer, start, end + _LONGEST_START)
        return bool(found and found.start() < end)
