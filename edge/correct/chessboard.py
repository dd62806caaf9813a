"""Removes the chessboard of a sensor that reads its black and white squares at different times, as the MLX90640 does."""

import cv2
import numpy as np

from edge.core.types import Image
from edge.frames.statistics import sampled

# A diagonal wire is itself a strip of chessboard. It fills under a third of a window this wide.
_WINDOW = 9
_USUAL_SHARE, _OUTLIER_SPREADS = 0.6, 3
_RANKS = 256


def without_chessboard(plane: Image, peak: int | None = None) -> Image:
    """Both halves move to their mean, by an offset that is measured over a wide window, so no detail is smoothed.

    The plane holds no NaN. Integers stay within their type, or at most `peak`.
    """
    if min(plane.shape) < 3:
        return plane
    values = plane.astype(np.float64)
    signs = 1 - 2 * (np.add.outer(*map(np.arange, plane.shape)) % 2)
    offset = _offset(values * signs)
    # Where something moved between the readings, the halves differ by far more than they do nearby. That difference
    # may blend the two readings, but must not make up a temperature that neither has.
    leeway, square = 2 * cv2.erode(abs(offset), np.ones((_WINDOW, _WINDOW), np.uint8)), np.ones((3, 3), np.uint8)
    result = (values - signs * offset).clip(cv2.erode(values, square) - leeway, cv2.dilate(values, square) + leeway)
    if plane.dtype.kind != "f":
        limits = np.iinfo(plane.dtype)
        result = np.rint(result).clip(limits.min, peak or limits.max)
    return np.asarray(result.astype(plane.dtype))


def _offset(signed: Image) -> Image:
    """For each pixel. In a block of 2×2, slopes and upright or level edges cancel, and the offset is left."""
    blocks = _block_means(signed)
    rough = _wide_median(blocks)
    # Objects pull a median a little to one side, and a mean of the other blocks puts that right.
    rest = blocks - rough
    usual = abs(rest) <= _OUTLIER_SPREADS * np.quantile(abs(sampled(rest)), _USUAL_SHARE)
    total, share = (cv2.blur(each, (_WINDOW - 2, _WINDOW - 2)) for each in (rest * usual, usual.astype(np.float64)))
    return _block_means(np.pad(rough + total / np.maximum(share, 1 / 4), 1, mode="edge"))


def _block_means(values: Image) -> Image:
    return (values[:-1, :-1] + values[:-1, 1:] + values[1:, :-1] + values[1:, 1:]) / 4


def _wide_median(values: Image) -> Image:
    """OpenCV has wide medians only for bytes, so it is given each value's rank."""
    levels, reach = np.quantile(sampled(values), np.linspace(0, 1, _RANKS)), _WINDOW // 2
    ranks = np.searchsorted((levels[:-1] + levels[1:]) / 2, values).astype(np.uint8)
    medians = cv2.medianBlur(np.pad(ranks, reach, mode="reflect"), _WINDOW)
    return np.asarray(levels[medians[reach:-reach, reach:-reach].astype(np.intp)])
