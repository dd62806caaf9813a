"""Quick figures for a plane's values that a few wild ones cannot move."""

from typing import NamedTuple, Self

import numpy as np

from edge.core.types import Image
from edge.frames.defects import Mask

_SAMPLES_A_SIDE = 128
# Left out at each end: this share, but enough for a spot of 2×2 pixels, as long as the sensor has many more.
_TRIMMED_SHARE, _SPOT_PIXELS, _MOST_TRIMMED_SHARE = 1 / 1000, 4, 1 / 16
_LEAST_STEPS = 16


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


def extremes_of(plane: Image) -> tuple[float, float]:
    """The least and the greatest number that its type holds."""
    limits = np.finfo(plane.dtype) if plane.dtype.kind == "f" else np.iinfo(plane.dtype)
    return float(limits.min), float(limits.max)


def scene_bulk(samples: Image) -> tuple[float, float]:
    """`bulk`, but also without lone pixels and lines of one value, if they would take most of the range."""
    low, high = bulk(samples)
    if min(samples.shape) < 3:
        return low, high
    padded, (height, width) = np.pad(samples, 1, mode="reflect"), samples.shape
    around = np.stack([padded[y : y + height, x : x + width] for y, x in np.ndindex(3, 3) if (y, x) != (1, 1)])
    lows, highs, upright, level = around.min(axis=0), around.max(axis=0), around[[1, 6]], around[[3, 4]]
    for along, beside in (upright, level), (level, upright):
        in_line = (along == samples).all(axis=0)
        lows, highs = np.where(in_line, beside.min(axis=0), lows), np.where(in_line, beside.max(axis=0), highs)
    least, most = bulk(samples.clip(lows, highs))
    return (least, most) if most - least < (high - low) / 2 else (low, high)


class SceneLevels(NamedTuple):
    """Where most of a scene lies."""

    low: float
    high: float
    least: float
    """A smaller difference means nothing."""

    @classmethod
    def of(cls, plane: Image) -> Self | None:
        """Without the type's extremes. None if there is nothing else, or the plane is too small to judge."""
        samples, (lowest, highest) = sampled(plane), extremes_of(plane)
        if min(plane.shape) < 3 or not (samples := samples[(samples > lowest) & (samples < highest)]).size:
            return None
        low, high = bulk(samples)
        return cls(low, high, _LEAST_STEPS * finest_step(plane, max(-low, high)))

    def is_far(self, values: Image) -> Mask:
        reach, values = self.high - self.low + self.least, values.astype(np.float64)
        return ~((values >= self.low - reach) & (values <= self.high + reach))
