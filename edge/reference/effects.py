"""Decimation and swirl."""

import numpy as np
from numpy.typing import ArrayLike

from edge.core.checks import MAX_LEVELS, check_choice, check_count, check_image, check_kernel, check_swirl
from edge.core.types import Image, size_of
from edge.reference.borders import Floats, extend

_KERNELS = {"binomial3": (1, 2, 1), "burt5": (1, 5, 8, 5, 1)}


def decimate(image: Image, levels: int = 1, kernel: str | ArrayLike = "binomial3") -> Floats:
    """`edge.decimate` in float64. A level reads the one before it clamped to the type's range."""
    result = check_image(image).astype(np.float64)
    if isinstance(kernel, str):
        check_choice("kernel", kernel, tuple(_KERNELS))
        weights = np.outer(_KERNELS[kernel], _KERNELS[kernel]).astype(np.float64)
    else:
        weights = check_kernel(kernel)
    weights /= weights.sum()
    radius = len(weights) // 2
    for _ in range(check_count("levels", levels, 0, MAX_LEVELS)):
        height, width = result.shape[:2]
        extended = extend(result.clip(0, np.iinfo(image.dtype).max), radius)
        result = np.zeros_like(result[::2, ::2])
        for (j, i), weight in np.ndenumerate(weights):
            result += weight * extended[2 * radius - j :, 2 * radius - i :][:height:2, :width:2]
    return result


def swirl(image: Image, strength: float, center: tuple[float, float] | None = None) -> Floats:
    """`edge.swirl` in float64."""
    width, height = size = size_of(check_image(image))
    strength, m, n = check_swirl(size, strength, center)
    rows, columns = np.mgrid[:height, :width]
    angle = strength * np.pi * np.hypot(columns - m, rows - n)
    x = ((columns - m) * np.cos(angle) + (rows - n) * np.sin(angle) + m).clip(0, width - 1)
    y = (-(columns - m) * np.sin(angle) + (rows - n) * np.cos(angle) + n).clip(0, height - 1)
    result = np.zeros(image.shape)
    for row in np.floor(y), np.floor(y) + 1:
        for column in np.floor(x), np.floor(x) + 1:
            weight = (1 - np.abs(x - column)) * (1 - np.abs(y - row))
            pixels = image[row.clip(0, height - 1).astype(int), column.clip(0, width - 1).astype(int)]
            result += pixels * weight.reshape(weight.shape + (1,) * (image.ndim - 2))
    return result
