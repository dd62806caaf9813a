"""Other libraries' scalers at their best: planned once, on one thread, writing into memory that is reused."""

import ctypes
import functools
import weakref
from collections.abc import Callable

import av.video.reformatter
import cv2
import numpy as np

from edge.core.types import Image, Size

Planned = Callable[[], Image]
"""Scales the image that it was planned for, and returns its own output buffer."""

OPENCV_METHODS = {
    "nearest": cv2.INTER_NEAREST,
    "bilinear": cv2.INTER_LINEAR,
    "bicubic": cv2.INTER_CUBIC,
    "lanczos": cv2.INTER_LANCZOS4,
    "area": cv2.INTER_AREA,
}
CLOSEST_METHOD = {"lagrange": "bicubic", "dcci": "bicubic", "sharp": "lanczos", "fine": "lanczos"}
"""What a peer's user would choose in place of a method that only edge has."""

_SWSCALE_FLAGS = {"bilinear": 0x2, "bicubic": 0x4, "nearest": 0x10, "area": 0x20, "lanczos": 0x200}
_VECTOR_BYTES = 64


def output_for(image: Image, size: Size) -> Image:
    return np.zeros((size[1], size[0], *image.shape[2:]), image.dtype)


def opencv(image: Image, size: Size, method: str) -> Planned:
    cv2.setNumThreads(1)
    out = output_for(image, size)
    return functools.partial(cv2.resize, image, size, out, 0, 0, OPENCV_METHODS[method])


def swscale(plane: Image, size: Size, method: str) -> Planned:
    """FFmpeg's scaler on one 8-bit plane. Called directly, because PyAV would allocate a frame for each call."""
    library = _ffmpeg()
    height, width = plane.shape
    grey = library.av_get_pix_fmt(b"gray")
    context = library.sws_getContext(width, height, grey, *size, grey, _SWSCALE_FLAGS[method], None, None, None)
    if not context:
        raise ValueError(f"swscale cannot scale {width}x{height} to {size[0]}x{size[1]}; try a smaller factor")
    source, out = aligned_plane((width, height)), aligned_plane(size)
    source[...] = plane
    arguments = ctypes.c_void_p(context), *_plane_lists(source), 0, height, *_plane_lists(out)

    def scale(_kept_alive: Image = source) -> Image:
        library.sws_scale(*arguments)
        return out

    weakref.finalize(scale, library.sws_freeContext, arguments[0])
    return scale


def versions() -> str:
    return f"OpenCV {cv2.__version__}, swscale {'.'.join(map(str, av.library_versions['libswscale']))}"


@functools.cache
def _ffmpeg() -> ctypes.CDLL:
    # Looking through PyAV's module finds whichever FFmpeg it is linked to, bundled or the system's.
    library = ctypes.CDLL(av.video.reformatter.__file__)
    library.sws_getContext.restype = ctypes.c_void_p
    return library


def aligned_plane(size: Size) -> Image:
    """A plane with aligned rows and room to spare, since the peers read and write whole vectors."""
    width, height = size
    stride = (width // _VECTOR_BYTES + 2) * _VECTOR_BYTES
    memory = np.zeros(stride * (height + 2), np.uint8)
    start = -memory.ctypes.data % _VECTOR_BYTES
    return memory[start : start + stride * height].reshape(height, stride)[:, :width]


def _plane_lists(plane: Image) -> tuple[object, object]:
    return (ctypes.c_void_p * 4)(plane.ctypes.data), (ctypes.c_int * 4)(plane.strides[0])
