"""How far apart two images are."""

import math

import numpy as np

from edge.core.checks import check_image
from edge.core.types import Image

# Squares are summed this many samples at a time: exact in 64 bits, and little memory for a large image.
_STRIP_SAMPLES = 1 << 18


def difference(a: Image, b: Image) -> Image:
    """|a − b| for each sample, in the images' own type and without wrap-around."""
    _check_alike(a, b)
    result: Image = np.maximum(a, b)
    result -= np.minimum(a, b)
    return result


def mse(a: Image, b: Image) -> float:
    """The mean squared difference over all samples."""
    _check_alike(a, b)
    rows = max(1, _STRIP_SAMPLES // a[0].size)
    strips = (difference(a[top : top + rows], b[top : top + rows]) for top in range(0, len(a), rows))
    return sum(int(np.square(strip, dtype=np.uint32).sum(dtype=np.uint64)) for strip in strips) / a.size


def psnr(a: Image, b: Image) -> float:
    """Peak signal-to-noise ratio in dB, against a peak of 255 or 65535. Infinite for equal images."""
    error = mse(a, b)
    return 10 * math.log10(np.iinfo(a.dtype).max ** 2 / error) if error else math.inf


def _check_alike(a: Image, b: Image) -> None:
    check_image(a, "a")
    check_image(b, "b")
    if a.dtype != b.dtype:
        raise TypeError(f"a and b must have the same type, not {a.dtype} and {b.dtype}; convert one first")
    if a.shape != b.shape:
        raise ValueError(f"a and b must have the same shape, not {a.shape} and {b.shape}; crop or resize one first")
