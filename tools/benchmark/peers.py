"""The peers that the product does not depend on, and OpenCV's counterparts of decimation and swirl."""

import ctypes
import ctypes.util
import functools

import cv2
import numpy as np
import PIL.Image

from edge.analysis.peers import Planned, output_for
from edge.analysis.timing import Work
from edge.core.checks import Image, Size, size_of

LIBYUV_FILTERS = {"nearest": 0, "bilinear": 2, "area": 3}


def libyuv(plane: Image, size: Size, method: str) -> Planned:
    path = ctypes.util.find_library("yuv")
    if not path:
        raise SystemExit("libyuv is missing: sudo apt install libyuv0")
    scale_plane, out = ctypes.CDLL(path).ScalePlane, output_for(plane, size)
    arguments = *_libyuv_plane(plane), *_libyuv_plane(out), LIBYUV_FILTERS[method]

    def scale() -> Image:
        scale_plane(*arguments)
        return out

    return scale


def _libyuv_plane(plane: Image) -> tuple[ctypes.c_void_p, int, int, int]:
    return plane.ctypes.data_as(ctypes.c_void_p), plane.strides[0], *size_of(plane)


def pillow(image: Image, size: Size, method: str) -> Work:
    """Pillow can neither plan nor reuse an output. Converting from and to NumPy is not timed."""
    resampling = PIL.Image.Resampling["BOX" if method == "area" else method.upper()]
    return functools.partial(PIL.Image.fromarray(image).resize, size, resampling)


def copy(image: Image, size: Size) -> Work:
    """The limit: writing the output with no arithmetic."""
    return functools.partial(np.copyto, output_for(image, size), output_for(image, size) + 1)


def pyramid(image: Image, size: Size) -> Planned:
    return functools.partial(cv2.pyrDown, image, output_for(image, size), borderType=cv2.BORDER_REPLICATE)


def swirls(image: Image, strength: float) -> dict[str, Planned]:
    """`remap` with both kinds of ready-made map; which is faster depends on OpenCV's version."""
    height, width = image.shape
    middle = complex(width - 1, height - 1) / 2
    offsets = np.arange(width) + 1j * np.arange(height)[:, np.newaxis] - middle
    places = offsets * np.exp(-1j * np.pi * strength * np.abs(offsets)) + middle
    floats = places.real.astype(np.float32), places.imag.astype(np.float32)
    maps = {"OpenCV": floats, "OpenCV, fixed-point map": cv2.convertMaps(*floats, cv2.CV_16SC2)}
    return {
        name: functools.partial(cv2.remap, image, *pair, cv2.INTER_LINEAR, np.zeros_like(image), cv2.BORDER_REPLICATE)
        for name, pair in maps.items()
    }
