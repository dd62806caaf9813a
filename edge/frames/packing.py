"""Between a frame's planes and the bytes of a raw or Y4M frame."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from edge.core.types import Image
from edge.frames.layouts import PackedRgb, Packing, RawFormat
from edge.frames.planes import Planes

_BGRA_ORDER = [2, 1, 0, 3]
# Where Y, U and V start within the four bytes of a pixel pair.
_PAIR_OFFSETS = {"yuyv": (0, 1, 3), "uyvy": (1, 0, 2)}


def unpack(data: Image, raw: RawFormat) -> tuple[Image, ...]:
    """The planes in one frame's bytes, as views wherever possible."""
    (width, height), layout = raw.size, raw.layout
    samples = data.view(layout.sample_type)
    shapes = layout.format.plane_shapes(raw.size)
    match layout.packing:
        case PackedRgb(fields, dtype):
            return (_colors_of_words(fields).take(data.view(dtype).reshape(height, width), axis=0),)
        case "big-endian":
            samples = samples.byteswap()
        case "bgr":
            return (swap_red_and_blue(samples.reshape(shapes[0])),)
        case "nv12":
            chroma = samples[width * height :].reshape(*shapes[1], 2)
            return samples[: width * height].reshape(shapes[0]), chroma[..., 0], chroma[..., 1]
        case "yuyv" | "uyvy":
            return _paired_planes(samples.reshape(height, -1), width, layout.packing)
    ends = np.cumsum([math.prod(shape) for shape in shapes])
    return tuple(part.reshape(shape) for part, shape in zip(np.split(samples, ends[:-1]), shapes, strict=True))


def pack(frame: Planes, packing: Packing = "plain") -> Iterator[Image]:
    """Contiguous arrays whose bytes, one after another, are the frame."""
    planes = frame.planes
    match packing:
        case PackedRgb():
            planes = (_words(planes[0], packing),)
        case "big-endian":
            planes = tuple(plane.byteswap() for plane in planes)
        case "bgr":
            planes = (swap_red_and_blue(planes[0]),)
        case "nv12":
            planes = planes[0], np.dstack(planes[1:])
        case "yuyv" | "uyvy":
            rows = np.zeros((frame.size[1], 4 * planes[1].shape[1]), np.uint8)
            for place, plane in zip(_paired_planes(rows, frame.size[0], packing), planes, strict=True):
                place[...] = plane
            planes = (rows,)
    return map(np.ascontiguousarray, planes)


@functools.cache
def _colors_of_words(fields: tuple[tuple[int, int], ...]) -> Image:
    """A field's bits are repeated to fill the byte, so that white stays white."""
    words = np.arange(1 << 16)
    tops = [(words >> lowest << 8 - bits & 255, bits) for lowest, bits in fields]
    return np.stack([top | top >> bits for top, bits in tops], axis=1).astype(np.uint8)


def _words(image: Image, word: PackedRgb) -> Image:
    words = np.zeros(image.shape[:2], np.uint16)
    for channel, (lowest, bits) in enumerate(word.fields):
        words |= (image[..., channel].astype(np.uint16) * ((1 << bits) - 1) + 127) // 255 << lowest
    return words.astype(word.dtype, copy=False)


def swap_red_and_blue(image: Image) -> Image:
    return image[..., ::-1] if image.shape[2] == 3 else image.take(_BGRA_ORDER, axis=2)


def _paired_planes(rows: Image, width: int, packing: str) -> tuple[Image, ...]:
    y, u, v = _PAIR_OFFSETS[packing]
    return rows[:, y : 2 * width : 2], rows[:, u::4], rows[:, v::4]
