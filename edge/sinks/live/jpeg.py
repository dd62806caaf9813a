"""JPEG straight from YUV planes."""

import simplejpeg

from edge.frames.color import for_encoding
from edge.frames.frame import Frame


def encode_jpeg(frame: Frame, quality: int) -> bytes:
    data: bytes = simplejpeg.encode_jpeg_yuv_planes(*for_encoding(frame).planes, quality)
    return data


def with_comment(jpeg: bytes, comment: str) -> bytes:
    """Insert a comment after the JFIF segment, which must stay first."""
    split, text = 4 + int.from_bytes(jpeg[4:6]), comment.encode()
    return b"".join([jpeg[:split], b"\xff\xfe", (2 + len(text)).to_bytes(2), text, jpeg[split:]])
