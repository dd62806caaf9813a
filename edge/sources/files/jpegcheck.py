"""JPEG has no checksum, but damage seldom leaves as many blocks as the picture needs. libjpeg counts them."""

import re

import simplejpeg

from edge.core.checks import MAX_INPUT_PIXELS

_JPEG_END = b"\xff\xd9"
_HARMLESS_SPARE_BYTES = 8


class JpegCheck:
    """For the pictures of one source, in order."""

    def __init__(self) -> None:
        self._is_tidy = False

    def passes(self, data: bytes) -> bool:
        try:
            height, width, _, _ = simplejpeg.decode_jpeg_header(data, strict=False)
            if width * height > MAX_INPUT_PIXELS:
                return False
            simplejpeg.decode_jpeg(data + _JPEG_END, "GRAY", min_height=1, min_width=1)
        except (ValueError, KeyError) as error:
            if not (spare := re.search(r"(\d+) extraneous bytes", str(error))):
                return not re.search("Corrupt JPEG|Premature end", str(error))
            # Some cameras leave spare bytes in every frame.
            count, end = int(spare[1]), data.rfind(_JPEG_END)
            if count > _HARMLESS_SPARE_BYTES and data[end - count : end].strip(b"\0\xff"):
                return not self._is_tidy
        self._is_tidy = True
        return True
