"""Which way DCCI interpolated each pixel, for looking at."""

from enum import IntEnum

import numpy as np

from edge.core.checks import check_image
from edge.core.definitions.directed import DCCI_REACH, fill, is_decided
from edge.core.definitions.integers import extended
from edge.core.types import Image


class Direction(IntEnum):
    SOURCE = 0
    BLEND = 1
    RISING = 2
    FALLING = 3
    HORIZONTAL = 4
    VERTICAL = 5


_BY_OFFSET = {
    (1, -1): Direction.RISING,
    (1, 1): Direction.FALLING,
    (1, 0): Direction.HORIZONTAL,
    (0, 1): Direction.VERTICAL,
}


def direction_map(grey: Image) -> Image:
    """A Direction for each pixel of `edge.dcci(grey)`."""
    height, width = check_image(grey).shape
    window = extended(grey, -DCCI_REACH, -DCCI_REACH, width + 2 * DCCI_REACH, height + 2 * DCCI_REACH)
    doubled = np.zeros((2 * window.shape[0], 2 * window.shape[1]), np.int32)
    result = np.zeros((2 * height, 2 * width), np.uint8)
    for kind, d1, d2 in fill(window, doubled, grey, crossed=False):
        first, second = (_BY_OFFSET[offset] for offset in kind.directions)
        chosen = np.where(is_decided(d1, d2), np.where(d1 > d2, second, first), Direction.BLEND)
        spare = DCCI_REACH - kind.margin
        result[kind.parity[1] :: 2, kind.parity[0] :: 2] = chosen[spare:, spare:][:height, :width]
    return result[:-1, :-1]
