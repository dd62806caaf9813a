"""Reads the bytes of a camera's buffer as a frame, with views wherever the packing allows."""

import functools
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from edge.core.types import Size
from edge.frames import packing
from edge.frames.color import convert
from edge.frames.formats import PixelFormat, Siting
from edge.frames.frame import Frame
from edge.frames.layouts import RawFormat
from edge.frames.resizing import resized
from edge.options.raw import raw_format
from edge.sources.camera.messages import BufferLayout
from edge.sources.livesource import as_camera_frame

_RGB_ORDERS = ("rgb", "bgr", "rgbx", "bgrx")
_PIXEL_BYTES = {"yuyv": 2, "uyvy": 2, "gray16": 2}


def unpack(data: NDArray[np.uint8], layout: BufferLayout) -> Frame | None:
    """8-bit YUV420, or grey. None for a damaged frame, which USB cameras send now and then."""
    frame = unpack_whole(data, layout)
    return frame if frame is None or frame.format is PixelFormat.GRAY else convert(frame, PixelFormat.YUV420)


def unpack_whole(data: NDArray[np.uint8], layout: BufferLayout) -> Frame | None:
    """With all the bits and the chroma that the camera sent."""
    if layout.packing == "mjpeg":
        from edge.formats.decoder import decode_jpeg  # FFmpeg's libraries are large, and few cameras need them.

        frame = decode_jpeg(data.tobytes(), luma_only=layout.luma_only)
    else:
        try:
            frame = _view(data, layout)
        except ValueError:
            return None
    if frame and layout.luma_only:
        return convert(frame, PixelFormat.GRAY, bits=8 if layout.packing == "gray16" else None)
    return frame


class DeferredUnpacker:
    """As `unpack`, for one camera, but MJPEG is decoded only if somebody reads it. Late damage goes to `on_damage`."""

    def __init__(self, on_damage: Callable[[], None]) -> None:
        self._on_damage = on_damage
        self._decoder: Callable[[bytes], Frame | None] | None = None

    def __call__(self, data: NDArray[np.uint8], layout: BufferLayout) -> Frame | None:
        if layout.packing != "mjpeg":
            return unpack(data, layout)
        if not self._decoder:
            from edge.formats.decoder import decode_jpeg
            from edge.formats.mjpeg import MjpegDecoder

            decode = functools.partial(decode_jpeg, luma_only=layout.luma_only)
            self._decoder = MjpegDecoder(decode, self._on_damage, checks_itself=True)
        frame = self._decoder(data.tobytes())
        return frame and as_camera_frame(frame, "gray" if layout.luma_only else None)


def shrunk(frame: Frame, size: Size) -> Frame:
    """As the camera would have given it at a smaller size."""
    return resized(frame, size, "area")


def _view(data: NDArray[np.uint8], layout: BufferLayout) -> Frame:
    (width, height), order = layout.size, layout.packing
    if order in (*_RGB_ORDERS, "rgb48"):
        rows = data[: height * layout.stride].reshape(height, layout.stride)
        if order == "rgb48":
            return Frame.from_array(rows.view(np.uint16)[:, : width * 3].reshape(height, width, 3))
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
