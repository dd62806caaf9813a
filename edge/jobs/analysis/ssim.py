"""Structural similarity (Wang, Bovik, Sheikh and Simoncelli, 2004), with their 11×11 Gaussian window."""

import itertools
import math

import cv2
import numpy as np

from edge.core.types import Image

_WINDOW, _SIGMA = 11, 1.5
_MARGIN = _WINDOW // 2
_TILE_SIDE = 128  # Small enough for the temporary arrays to stay in cache.


def ssim(a: Image, b: Image) -> float | None:
    """The mean over channels and over every window that fits inside the images, or None if none does."""
    height, width = (length - 2 * _MARGIN for length in a.shape[:2])
    if min(height, width) < 1:
        return None
    tiles = itertools.product(_overlapping_runs(height), _overlapping_runs(width))
    peak = np.iinfo(a.dtype).max
    total = sum(float(_similarity(a[tile] / peak, b[tile] / peak).sum()) for tile in tiles)
    return float(total / (height * width * math.prod(a.shape[2:])))


def _overlapping_runs(windows: int) -> list[slice]:
    return [slice(start, start + _TILE_SIDE + 2 * _MARGIN) for start in range(0, windows, _TILE_SIDE)]


def _similarity(a: Image, b: Image) -> Image:
    def mean(image: Image) -> Image:
        return cv2.GaussianBlur(image, (_WINDOW, _WINDOW), _SIGMA)[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN]

    mean_a, mean_b = mean(a), mean(b)
    product, squares = mean_a * mean_b, mean_a**2 + mean_b**2
    covariance, variances = mean(a * b) - product, mean(a * a + b * b) - squares
    result: Image = (2 * product + 0.01**2) * (2 * covariance + 0.03**2) / ((squares + 0.01**2) * (variances + 0.03**2))
    return result
