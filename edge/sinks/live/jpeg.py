"""JPEG straight from YUV planes."""

import simplejpeg

from edge.frames.color import convert
from edge.frames.formats import Matrix, PixelFormat
from edge.frames.frame import Frame


def in_jpeg_colors(frame: Frame) -> Frame:
    """JPEG has no colour tags: it is always full-range BT.601."""
    return convert(frame, PixelFormat.YUV420, bits=8, matrix=Matrix.BT601, full_range=True)


def encode_jpeg(frame: Frame, quality: int) -> bytes:
    data: bytes = simplejpeg.encode_jpeg_yuv_planes(*in_jpeg_colors(frame).planes, quality)
    return data


def with_comment(jpeg: bytes, comment: str) -> bytes:
    """Insert a comment after the JFIF segment, which must stay first."""
    split, text = 4 + int.from_bytes(jpeg[4:6]), comment.encode()
    return b"".join([jpeg[:split], b"\xff\xfe", (2 + len(text)).to_bytes(2), text, jpeg[split:]])
