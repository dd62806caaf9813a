"""Denoises colour for the fine method, whose network sees one channel at a time. It works before any enlarging."""

from collections.abc import Iterator, Sequence

import numpy as np

from edge.core.backends import Backend
from edge.core.definitions.integers import Integers
from edge.core.scratch import Box
from edge.core.types import Image, size_of

THRESHOLD = 10
"""In deviations of the noise at a pass's own scale."""
_BAND_ROWS = 288


def opponents(pixels: Integers) -> tuple[Integers, Integers, Integers]:
    """Y, Co and Cg of the first three channels. They may be RGB or BGR, since that only turns Co's sign."""
    red, green, blue = (pixels[..., index].astype(f"i{2 * pixels.itemsize}") for index in range(3))
    luma = (red + blue + 2 * green + 2) >> 2
    return luma, (red - blue) >> 1, green - luma


def denoised_plane(chroma: Image, luma: Image, deviations: Sequence[float], box: Box) -> Image:
    """A plane of which only the box is written. `luma` has its size, and each deviation makes a pass."""
    result = np.empty(chroma.shape, chroma.dtype)
    for window, inside in _bands(chroma, box, len(deviations)):
        result[window][inside] = _smoothed(chroma[window], luma[window], deviations)[inside]
    return result


def denoised_colors(image: Image, deviations: Sequence[float], box: Box) -> Image:
    """The same for RGB or RGBA, whose luma and alpha stay as they are."""
    result, peak = np.empty(image.shape, image.dtype), np.iinfo(image.dtype).max
    for window, inside in _bands(image, box, len(deviations)):
        pixels, out = image[window][inside], result[window][inside]
        luma, *planes = opponents(image[window])
        before = [(plane + (peak + 1) // 2).clip(0, peak) for plane in planes]
        orange, green = (
            (_smoothed(plane.astype(image.dtype), luma.astype(image.dtype), deviations) - plane)[inside]
            for plane in before
        )
        for index, change in enumerate((orange - green, green, -orange - green)):
            out[..., index] = (pixels[..., index] + change).clip(0, peak)
        out[..., 3:] = pixels[..., 3:]
    return result


def _bands(image: Image, box: Box, passes: int) -> Iterator[tuple[tuple[slice, slice], tuple[slice, slice]]]:
    """For each band of the box, the part of the image that it depends on, and its place in that part."""
    (left, top, right, bottom), (width, height), reach = box, size_of(image), (1 << passes) - 1
    for first in range(top, bottom, _BAND_ROWS):
        end, x, y = min(first + _BAND_ROWS, bottom), max(left - reach, 0), max(first - reach, 0)
        window = np.s_[y : min(end + reach, height), x : min(right + reach, width)]
        yield window, np.s_[first - y : end - y, left - x : right - x]


def _smoothed(chroma: Image, luma: Image, deviations: Sequence[float]) -> Image:
    """Each pass reaches twice as far as the last. An edge in luma counts half as much as one in chroma."""
    kernels, peak = Backend().kernels, np.iinfo(chroma.dtype).max
    chroma, guide = np.array(chroma, order="C"), np.right_shift(luma, 1, order="C")
    spare = np.empty_like(chroma)
    for number, deviation in enumerate(deviations):
        kernels.smooth_chroma(chroma, spare, guide, 1 << number, min(round(THRESHOLD * deviation), peak))
        chroma, spare = spare, chroma
    return chroma
