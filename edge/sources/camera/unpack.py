"""Reads the bytes of a camera's buffer as a frame, with views wherever the packing allows."""

import functools
import io

import numpy as np
import PIL.Image
from numpy.typing import NDArray

from edge.frames import packing
from edge.frames.color import convert
from edge.frames.formats import PixelFormat, Siting
from edge.frames.frame import Frame
from edge.frames.layouts import RawFormat
from edge.options.raw import raw_format
from edge.sources.camera.link import BufferLayout

_RGB_ORDERS = ("rgb", "bgr", "rgbx", "bgrx")
_PIXEL_BYTES = {"yuyv": 2, "uyvy": 2, "gray16": 2}


def unpack(data: NDArray[np.uint8], layout: BufferLayout) -> Frame | None:
    """8-bit YUV420, or grey. None for a damaged frame, which USB cameras send now and then."""
    try:
        frame = _decode_jpeg(data) if layout.packing == "mjpeg" else _view(data, layout)
    except (OSError, ValueError):
        return None
    if layout.luma_only:
        return convert(frame, PixelFormat.GRAY, bits=8)
    return frame if frame.format is PixelFormat.GRAY else convert(frame, PixelFormat.YUV420)


def _view(data: NDArray[np.uint8], layout: BufferLayout) -> Frame:
    (width, height), order = layout.size, layout.packing
    if order in _RGB_ORDERS:
        rows = data[: height * layout.stride].reshape(height, layout.stride)
        pixels = rows[:, : width * len(order)].reshape(height, width, len(order))
        return Frame.from_array(pixels[..., :3] if order.startswith("rgb") else pixels[..., 2::-1])
    padded = _as_raw(layout)
    format, shapes = padded.layout.format, padded.layout.format.plane_shapes(layout.size)
    if len(data) < padded.frame_bytes:
        raise ValueError("the frame is incomplete")
    planes = packing.unpack(data[: padded.frame_bytes], padded)
    return Frame(
        tuple(plane[:, : shape[1]] for plane, shape in zip(planes, shapes, strict=True)),
        format,
        padded.layout.bits,
        full_range=layout.full_range or not format.is_yuv,
        matrix=layout.matrix,
        siting=Siting.LEFT if format is PixelFormat.YUV422 else Siting.CENTER,
    )


@functools.cache
def _as_raw(layout: BufferLayout) -> RawFormat:
    """Padded rows make a wider raw frame, which can then be cut to size."""
    return raw_format(f"{layout.stride // _PIXEL_BYTES.get(layout.packing, 1)}x{layout.size[1]}:{layout.packing}")


def _decode_jpeg(data: NDArray[np.uint8]) -> Frame:
    with PIL.Image.open(io.BytesIO(data.data), formats=["JPEG"]) as picture:
        picture.draft("YCbCr", picture.size)  # As stored, which saves converting to RGB and back.
        planes = tuple(np.asarray(band) for band in picture.split())
    return Frame(planes, PixelFormat.GRAY if len(planes) == 1 else PixelFormat.YUV444)
