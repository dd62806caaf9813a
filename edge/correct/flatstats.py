"""What is measured in a flat or a dark."""

import cv2
import numpy as np

from edge.core.types import Image
from edge.correct.transfer import Floats
from edge.frames.defects import Mask
from edge.frames.statistics import sampled

Window = tuple[slice, slice]

_ZONES = 5
_HOT_DEVIATIONS, _MOST_HOT_SHARE = 8, 1 / 20


def exact_mean(values: Image) -> float:
    """Summed in order, so that every machine rounds alike."""
    return float(values.cumsum(axis=0, dtype=np.float64)[-1].cumsum()[-1]) / values.size


def brightest_zone(plane: Image) -> Window:
    down, across = (
        [slice(side * i // _ZONES, max(side * (i + 1) // _ZONES, side * i // _ZONES + 1)) for i in range(_ZONES)]
        for side in plane.shape
    )
    return max(((rows, columns) for rows in down for columns in across), key=lambda zone: exact_mean(plane[zone]))


def evening_gains(response: Floats, wanted: float, most: int) -> Floats:
    """The gains that bring it to `wanted`. Where almost no light comes, as outside an eyepiece's circle, they fade."""
    if wanted <= 0:
        return np.ones_like(response)
    share = response / np.float32(wanted)
    return np.asarray(np.minimum(1 / np.maximum(share, 1 / most), np.maximum(share * most**2, 1)))


def standing_out(plane: Image, least: float) -> Mask:
    """The pixels that lie further than `least` from those around them, and much further than most do."""
    distance = cv2.absdiff(plane, cv2.medianBlur(np.ascontiguousarray(plane), 5))
    usual, often = np.quantile(sampled(distance), (0.68, 1 - _MOST_HOT_SHARE), method="lower")
    return np.asarray(distance > max(least, _HOT_DEVIATIONS * float(usual), float(often)))
