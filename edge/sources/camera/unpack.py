"""Reads the bytes of a camera's buffer as a frame, with views wherever the packing allows."""

import io
from dataclasses import replace

import numpy as np
import PIL.Image
from numpy.typing import NDArray

from edge.color import convert
from edge.core.checks import Image
from edge.frame import Frame, PixelFormat, Siting
from edge.sources.camera.link import Layout


def unpack(data: NDArray[np.uint8], layout: Layout) -> Frame | None:
    """8-bit YUV420, or grey. None for a damaged frame, which USB cameras send now and then."""
    try:
        frame = _decode_jpeg(data) if layout.packing == "mjpeg" else _view(data, layout)
    except (OSError, ValueError):
        return None
    return frame if frame.format is PixelFormat.GRAY else convert(frame, PixelFormat.YUV420)


def _view(data: NDArray[np.uint8], layout: Layout) -> Frame:
    (width, height), stride, packing = layout.size, layout.stride, layout.packing
    half_width, half_height = -(-width // 2), -(-height // 2)

    def rows(start: int, count: int, pitch: int) -> Image:
        return data[start : start + count * pitch].reshape(count, pitch)

    def yuv(format: PixelFormat, y: Image, u: Image, v: Image) -> Frame:
        planes = y[:, :width], u[:, :half_width], v[:, :half_width]
        return Frame(planes, format, full_range=layout.full_range, matrix=layout.matrix)

    first = rows(0, height, stride)
    if packing == "yuv420":
        chroma = rows(first.size, 2 * half_height, stride // 2)
        return yuv(PixelFormat.YUV420, first, chroma[:half_height], chroma[half_height:])
    if packing == "nv12":
        chroma = rows(first.size, half_height, stride)
        return yuv(PixelFormat.YUV420, first, chroma[:, 0::2], chroma[:, 1::2])
    if packing in ("yuyv", "uyvy"):
        y, u, v = map(packing.index, "yuv")
        return replace(yuv(PixelFormat.YUV422, first[:, y::2], first[:, u::4], first[:, v::4]), siting=Siting.LEFT)
    if packing == "gray":
        return Frame.from_array(first[:, :width])
    if packing == "gray16":
        return Frame.from_array(first[:, : 2 * width].view(np.uint16))
    pixels = first[:, : width * len(packing)].reshape(height, width, len(packing))
    return Frame.from_array(pixels[..., :3] if packing.startswith("rgb") else pixels[..., 2::-1])


def _decode_jpeg(data: NDArray[np.uint8]) -> Frame:
    with PIL.Image.open(io.BytesIO(data.data), formats=["JPEG"]) as picture:
        picture.draft("YCbCr", picture.size)  # As stored, which saves converting to RGB and back.
        planes = tuple(np.asarray(band) for band in picture.split())
    return Frame(planes, PixelFormat.GRAY if len(planes) == 1 else PixelFormat.YUV444)
