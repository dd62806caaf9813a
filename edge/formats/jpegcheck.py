"""JPEG has no checksum, but damage seldom leaves as many blocks as the picture needs.

libjpeg counts them. FFmpeg, even with err_detect, passes some pictures whose count is wrong.
"""

import re
from collections import deque

import simplejpeg

from edge.core.checks import MAX_INPUT_PIXELS

SOS, EOI = b"\xff\xda", b"\xff\xd9"
"""The markers that start a scan and end an image."""
MARKER = re.compile(rb"\xff[^\0\xff\xd0-\xd7]")
"""Any but the restart markers, which are part of a scan."""

HARMLESS_FAULT = re.compile("extraneous bytes|Warning|Invalid SOS parameters")
"""What libjpeg says of a picture that it can decode all the same."""

_HARMLESS_SPARE_BYTES = 8
_TOO_LARGE = "Corrupt JPEG size"
# In pictures: those that are all counted at the start and after damage, and then one in so many.
_AT_FIRST, _AFTER_DAMAGE, _ONE_IN = 15, 10_000, 8
_LEAST_LENGTH = 0.99
_LOST_SECTOR = bytes(256)


def with_end(data: bytes) -> bytes:
    """Some webcams leave it out."""
    return data if data.endswith(EOI) else data + EOI


def fault_in(data: bytes) -> str:
    """libjpeg's first complaint, or nothing. It reads every block, which costs half as much as decoding."""
    try:
        height, width, _, _ = simplejpeg.decode_jpeg_header(data, strict=False)
        if width * height > MAX_INPUT_PIXELS:
            return _TOO_LARGE
        simplejpeg.decode_jpeg(with_end(data), "GRAY", min_height=1, min_width=1)
    except (ValueError, KeyError) as error:
        return str(error)
    return ""


class JpegCheck:
    """For the pictures of one source, in order."""

    def __init__(self) -> None:
        self._seen_clean_frame = False

    def passes(self, data: bytes) -> bool:
        return self.excuses(fault_in(data), data)

    def excuses(self, fault: str, data: bytes) -> bool:
        """Whether the picture is worth decoding, with this `fault_in` it."""
        if spare := re.search(r"(\d+) extraneous bytes", fault):
            # Some cameras leave spare bytes in every frame.
            count, end = int(spare[1]), data.rfind(EOI)
            if count > _HARMLESS_SPARE_BYTES and data[end - count : end].strip(b"\0\xff"):
                return not self._seen_clean_frame
        elif fault:
            return not re.search("Corrupt JPEG|Premature end", fault)
        self._seen_clean_frame = True
        return True


class SpotCheck:
    """Spares most pictures of a source that has sent no damage the counting, which is most of what passing on costs."""

    def __init__(self) -> None:
        self._to_count = _AT_FIRST
        self._lengths: deque[int] = deque(maxlen=_ONE_IN)

    def vouches_for(self, data: bytes, scan_start: int) -> bool:
        """Not for one that is shorter than those before it, or has a run of zeros or a stray marker."""
        self._to_count -= 1
        is_short = len(data) < _LEAST_LENGTH * min(self._lengths.copy(), default=0)
        self._lengths.append(len(data))
        if self._to_count >= 0 or self._to_count % _ONE_IN == 0 or is_short:
            return False
        marker = MARKER.search(data, scan_start + len(SOS))
        return bool(marker and marker[0] == EOI) and data.find(_LOST_SECTOR, scan_start, data.rfind(EOI)) < 0

    def distrust(self) -> None:
        self._to_count = _AFTER_DAMAGE
