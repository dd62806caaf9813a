"""JPEG has no checksum, but damage seldom leaves as many blocks as the picture needs.

libjpeg counts them. FFmpeg, even with err_detect, passes some pictures whose count is wrong.
"""

import re

import simplejpeg

from edge.core.checks import MAX_INPUT_PIXELS

SOS, EOI = b"\xff\xda", b"\xff\xd9"
"""The markers that start a scan and end an image."""
MARKER = re.compile(rb"\xff[^\0\xff\xd0-\xd7]")
"""Any but the restart markers, which are part of a scan."""

_HARMLESS_SPARE_BYTES = 8


class JpegCheck:
    """For the pictures of one source, in order."""

    def __init__(self) -> None:
        self._seen_clean_frame = False

    def passes(self, data: bytes) -> bool:
        try:
            height, width, _, _ = simplejpeg.decode_jpeg_header(data, strict=False)
            if width * height > MAX_INPUT_PIXELS:
                return False
            simplejpeg.decode_jpeg(data + EOI, "GRAY", min_height=1, min_width=1)
        except (ValueError, KeyError) as error:
            if not (spare := re.search(r"(\d+) extraneous bytes", str(error))):
                return not re.search("Corrupt JPEG|Premature end", str(error))
            # Some cameras leave spare bytes in every frame.
            count, end = int(spare[1]), data.rfind(EOI)
            if count > _HARMLESS_SPARE_BYTES and data[end - count : end].strip(b"\0\xff"):
                return not self._seen_clean_frame
        self._seen_clean_frame = True
        return True
