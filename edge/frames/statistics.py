"""Quick figures for a plane's values that a few wild ones cannot move."""

import numpy as np

from edge.core.types import Image

_SAMPLES_A_SIDE = 128
# Left out at each end: this share, but enough for a spot of 2×2 pixels, as long as the sensor has many more.
_TRIMMED_SHARE, _SPOT_PIXELS, _MOST_TRIMMED_SHARE = 1 / 1000, 4, 1 / 16


def sampled(plane: Image) -> Image:
    down, across = (max(1, side // _SAMPLES_A_SIDE) for side in plane.shape)
    return plane[::down, ::across]


def bulk(samples: Image) -> tuple[float, float]:
    """The least and the greatest, but for the outermost few."""
    count = samples.size
    trimmed = int(min(max(count * _TRIMMED_SHARE, _SPOT_PIXELS), count * _MOST_TRIMMED_SHARE))
    ends = [trimmed, count - 1 - trimmed]
    low, high = np.partition(samples, ends, axis=None)[ends]
    return float(low), float(high)


def finest_step(plane: Image, around: float) -> float:
    """What rounding alone may do to a value near this one."""
    return abs(around) * 2.0**-20 if plane.dtype.kind == "f" else 1.0
