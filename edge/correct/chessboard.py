"""Removes the chessboard of a sensor that reads its black and white squares at different times, like an MLX90640."""

import cv2
import numpy as np

from edge.core.types import Image
from edge.correct.filling import PixelFiller
from edge.frames.defects import Mask
from edge.frames.statistics import extremes_of, sampled

# A diagonal wire is itself a strip of chessboard. It fills under a third of a window this wide.
_WINDOW = 9
_USUAL_SHARE, _OUTLIER_SPREADS = 0.75, 3
_RANKS = 256


def without_chessboard(plane: Image, peak: int | None = None, dead: Mask | None = None) -> Image:
    """Both halves move to their mean, by an offset that is measured over a wide window, so no detail is smoothed.

    The plane holds no NaN. Integers stay within their type, or at most `peak`. Pixels that were `dead` have been
    filled in from both halves, and so are filled in again.
    """
    if min(plane.shape) < 4:
        return plane
    values = plane.astype(np.float64)
    signs = 1 - 2 * (np.add.outer(*map(np.arange, plane.shape)) % 2)
    offset = _offset(values * signs)
    # Where something moved between the readings, the halves differ by far more than elsewhere. That difference
    # may blend the two readings, but must not make up a temperature that neither has.
    usual, square = np.median(sampled(offset)), np.ones((3, 3), np.uint8)
    even, leeway = values - signs * usual, _OUTLIER_SPREADS * np.median(abs(sampled(offset) - usual))
    result = (values - signs * offset).clip(cv2.erode(even, square) - leeway, cv2.dilate(even, square) + leeway)
    if dead is not None and not dead.all():
        PixelFiller(dead).fill(result)
    lowest, highest = extremes_of(plane)
    result = result if plane.dtype.kind == "f" else np.rint(result)
    return np.asarray(result.clip(lowest, peak or highest).astype(plane.dtype))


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
    return np.asarray((values[:-1, :-1] + values[:-1, 1:] + values[1:, :-1] + values[1:, 1:]) / 4)


def _wide_median(values: Image) -> Image:
    """OpenCV has wide medians only for bytes, so it is given each value's rank. Windows stay inside."""
    ordered, reach = np.sort(sampled(values), axis=None), (min(_WINDOW, *values.shape) - 1) // 2
    levels = ordered[np.linspace(0, ordered.size - 1, _RANKS).astype(np.intp)]
    ranks = np.searchsorted((levels[:-1] + levels[1:]) / 2, values).astype(np.uint8)
    medians = cv2.medianBlur(ranks, 2 * reach + 1)[reach:-reach, reach:-reach]
    return np.asarray(levels[np.pad(medians, reach, mode="edge").astype(np.intp)])
