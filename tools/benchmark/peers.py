"""The peers that the product does not depend on, and OpenCV's counterparts of decimation and swirl."""

import ctypes
import ctypes.util
import functools
import weakref

import cv2
import numpy as np
import PIL.Image

from edge.core.types import Image, Size, size_of
from edge.jobs.analysis.peers import Planned, aligned_plane, output_for
from edge.jobs.analysis.timing import Work

LIBYUV_FILTERS = {"nearest": 0, "bilinear": 2, "area": 3}

_ZIMG_FILTERS = {"bilinear": 1, "bicubic": 2, "lanczos": 5}
_ZIMG_API, _ZIMG_BYTE, _ZIMG_ANY_CPU = 0x0204, 0, 2


# zimg.h's structures, as far as the last field that is set here. The library fills in the rest.
class _ZimgFormat(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_uint) for name in ("version", "width", "height", "pixel_type")),
        ("rest", ctypes.c_double * 16),
    )


class _ZimgParameters(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_uint) for name in ("version", "filter")),
        ("filter_parameters", ctypes.c_double * 2),
        ("chroma_filter", ctypes.c_uint),
        ("chroma_filter_parameters", ctypes.c_double * 2),
        *((name, ctypes.c_uint) for name in ("dither", "cpu")),
        ("rest", ctypes.c_double * 8),
    )


class _ZimgBuffer(ctypes.Structure):
    _fields_ = (
        ("version", ctypes.c_uint),
        ("data", ctypes.c_void_p),
        ("stride", ctypes.c_ssize_t),
        ("row_mask", ctypes.c_uint),
        ("other_planes", ctypes.c_void_p * 9),
    )


@functools.cache
def _library(name: str, package: str) -> ctypes.CDLL:
    path = ctypes.util.find_library(name)
    if not path:
        raise SystemExit(f"lib{name} is missing: sudo apt install {package}")
    return ctypes.CDLL(path)


def libyuv(plane: Image, size: Size, method: str) -> Planned:
    scale_plane, out = _library("yuv", "libyuv0").ScalePlane, output_for(plane, size)
    arguments = *_libyuv_plane(plane), *_libyuv_plane(out), LIBYUV_FILTERS[method]

    def scale() -> Image:
        scale_plane(*arguments)
        return out

    return scale


def _libyuv_plane(plane: Image) -> tuple[ctypes.c_void_p, int, int, int]:
    return plane.ctypes.data_as(ctypes.c_void_p), plane.strides[0], *size_of(plane)


def zimg(plane: Image, size: Size, method: str) -> Planned:
    """One 8-bit plane, with the widest vectors that the processor has. Its Lanczos has three lobes."""
    library = _library("zimg", "libzimg2")
    library.zimg_filter_graph_build.restype = ctypes.c_void_p
    formats, parameters = [_ZimgFormat(), _ZimgFormat()], _ZimgParameters()
    for format, sides in zip(formats, (size_of(plane), size), strict=True):
        library.zimg_image_format_default(ctypes.byref(format), _ZIMG_API)
        format.width, format.height = sides
        format.pixel_type = _ZIMG_BYTE
    library.zimg_graph_builder_params_default(ctypes.byref(parameters), _ZIMG_API)
    parameters.filter, parameters.cpu = _ZIMG_FILTERS[method], _ZIMG_ANY_CPU
    graph = ctypes.c_void_p(library.zimg_filter_graph_build(*map(ctypes.byref, (*formats, parameters))))
    if not graph:
        raise SystemExit(f"zimg cannot scale {size_of(plane)} to {size}")
    needed = ctypes.c_size_t()
    library.zimg_filter_graph_get_tmp_size(graph, ctypes.byref(needed))
    source, out, spare = aligned_plane(size_of(plane)), aligned_plane(size), aligned_plane((needed.value, 1))
    source[...] = plane
    buffers = (ctypes.pointer(_ZimgBuffer(_ZIMG_API, each.ctypes.data, each.strides[0], -1)) for each in (source, out))
    arguments = graph, *buffers, spare.ctypes.data_as(ctypes.c_void_p), None, None, None, None

    def scale(_kept_alive: Image = source) -> Image:
        if library.zimg_filter_graph_process(*arguments):
            raise SystemExit("zimg failed to scale a plane")
        return out

    weakref.finalize(scale, library.zimg_filter_graph_free, graph)
    return scale


def zimg_version() -> str:
    parts = [ctypes.c_uint() for _ in range(3)]
    _library("zimg", "libzimg2").zimg_get_version_info(*map(ctypes.byref, parts))
    return ".".join(str(part.value) for part in parts)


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
