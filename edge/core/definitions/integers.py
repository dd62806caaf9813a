"""The few integer operations that all definitions share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.core.types import Image

Integers = NDArray[Any]


def shift_rounded(values: Integers, bits: int) -> Integers:
    """values / 2^bits, rounded half up."""
    result: Integers = (values + (1 << bits >> 1)) >> bits
    return result


def to_pixels(values: Integers, bits: int, like: Image) -> Integers:
    """Drop `bits` fraction bits, and clamp to the range of an image's type."""
    return shift_rounded(values, bits).clip(0, np.iinfo(like.dtype).max)


def extremes(pick: np.ufunc, samples: Integers, spans: Integers, axis: int) -> Integers:
    """The least or greatest sample from each span's first index to its last, with numpy.minimum or maximum."""
    first, last = spans.T
    shortest, longest = int((last - first).min()) + 1, int((last - first).max()) + 1
    along, width = (slice(None),) * axis, 1
    while 2 * width <= shortest:  # Each sample comes to stand for `width` of them.
        samples = pick(samples[(*along, slice(-width))], samples[(*along, slice(width, None))])
        width *= 2
    result: Integers = samples.take(first, axis)
    for offset in range(width, longest, width):
        pick(result, samples.take(np.minimum(first + offset, last + 1 - width), axis), out=result)
    return result


def extended(source: Image, left: int, top: int, width: int, height: int) -> Integers:
    """A window of the source as int32, repeating the border where it lies outside."""
    rows = np.arange(top, top + height).clip(0, source.shape[0] - 1)
    columns = np.arange(left, left + width).clip(0, source.shape[1] - 1)
    inside = source[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    window: Integers = inside.take(rows - rows[0], 0).take(columns - columns[0], 1).astype(np.int32)
    return window
