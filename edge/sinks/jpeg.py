"""JPEG straight from YUV planes."""

import functools
from collections.abc import Callable

import simplejpeg

from edge.frames.color import for_encoding
from edge.frames.density import Density, density_of
from edge.frames.frame import Frame

_EXIF, _COMMENT = b"\xff\xe1", b"\xff\xfe"


def encode_jpeg(frame: Frame, quality: int) -> bytes:
    """It states the frame's density, if there is one."""
    data: bytes = simplejpeg.encode_jpeg_yuv_planes(*for_encoding(frame).planes, quality)
    density = density_of(frame)
    return _calibrator(density)(data) if density else data


def with_comment(jpeg: bytes, comment: str) -> bytes:
    return _with_segment(jpeg, _COMMENT, comment.encode())


@functools.lru_cache(maxsize=16)
def _calibrator(density: Density) -> Callable[[bytes], bytes]:
    # These bring in Pillow, which a stream can otherwise do without.
    from edge.sinks.files.formats import JPEG
    from edge.sinks.files.resolution import calibration, with_jfif_density

    whole, exif = calibration(density, JPEG)

    def calibrated(jpeg: bytes) -> bytes:
        return b"".join(with_jfif_density(memoryview(_with_segment(jpeg, _EXIF, exif) if exif else jpeg), whole))

    return calibrated


def _with_segment(jpeg: bytes, marker: bytes, content: bytes) -> bytes:
    """It goes after the JFIF segment, which must stay first, and after any EXIF, which must come next."""
    split = 4 + int.from_bytes(jpeg[4:6])
    if jpeg.startswith(_EXIF, split):
        split += 2 + int.from_bytes(jpeg[split + 2 : split + 4])
    return b"".join([jpeg[:split], marker, (2 + len(content)).to_bytes(2), content, memoryview(jpeg)[split:]])
