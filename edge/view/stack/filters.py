"""The small filters that the steps of stacking share."""

from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[Any]
"""Of float32, which OpenCV's types cannot say."""

_MEDIAN_TO_DEVIATION = 1.4826


def blurred(plane: Floats, deviation: float) -> Floats:
    side = 2 * round(2.5 * deviation) + 1
    return cv2.GaussianBlur(plane, (side, side), deviation, borderType=cv2.BORDER_REFLECT)


def filtered(plane: Floats, across: Floats, down: Floats) -> Floats:
    return cv2.sepFilter2D(plane, -1, across, down, borderType=cv2.BORDER_REFLECT)


def taps(*weights: float) -> Floats:
    return np.array(weights, np.float32)


def quantile(values: Floats, share: float) -> float:
    """One of the values, which is several times quicker to find than NumPy's own."""
    rank = int(share * values.size)
    return float(np.partition(values, rank, axis=None)[rank])


def median(values: Floats) -> float:
    return quantile(values, 1 / 2)


def deviation(errors: Floats) -> float:
    """Of errors about zero, whatever the largest of them are."""
    return _MEDIAN_TO_DEVIATION * median(np.abs(errors))


def normal_equations(terms: Floats, target: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Both sides, in float64, for fitting the rows of `terms` to `target` by weighted least squares."""
    weighted = terms * weights
    # Not by BLAS, whose threads would spin on the cores that streams need.
    left, right = np.einsum("in,jn->ij", weighted, terms), np.einsum("in,n->i", weighted, target)
    return left.astype(np.float64), right.astype(np.float64)
