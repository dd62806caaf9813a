"""Stands in for Raspberry Pi OS's python3-simplejpeg, which neither Debian nor PyPI has for 32-bit ARM."""

import io

from PIL import Image

__version__ = "1.8.1"


def encode_jpeg_yuv_planes(y, u, v, quality):
    bands = [Image.fromarray(plane).resize(y.shape[::-1]) for plane in (y, u, v)]
    Image.merge("YCbCr", bands).save(file := io.BytesIO(), "JPEG", quality=quality)
    return file.getvalue()
