"""The one map between floats or signed integers and the 16-bit levels that the kernels take."""

from collections.abc import Callable
from typing import NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from edge.core.types import Image

MIDDLE_LEVEL = 1 << 15
FLOAT_STEPS = 1 << 14
"""A float picture's range takes the middle quarter of the levels. The rest is room for any method's overshoot."""
STRIP_SAMPLES = 1 << 16
_LEVELS = 1 << 16

_Numbers = TypeVar("_Numbers", float, Image)


class Coding(NamedTuple):
    """A level stands for the value `offset + gain * level`.

    Levels may instead count from `origin`, in `steps` to each gain. That keeps the precision of any float64 range.
    """

    offset: float = 0.0
    gain: float = 1.0
    origin: int = 0
    steps: int = 1

    @classmethod
    def centered(cls, low: float, high: float, steps: int = FLOAT_STEPS) -> Self:
        """The range takes so many steps about the middle level. An empty one has no gain, and stays exact."""
        # Halved first, so that the widest range does not overflow.
        return cls(low / 2 + high / 2 if high > low else low, high / 2 - low / 2, MIDDLE_LEVEL, steps // 2)

    @classmethod
    def spanning(cls, values: Image, low: int, high: int) -> Self:
        """The least finite value gets the level `low`, and the greatest `high`."""
        finite = values[np.isfinite(values)]
        least, greatest = (float(finite.min()), float(finite.max())) if finite.size else (0, 0)
        gain = (greatest - least) / (high - low)
        return cls(least - gain * low, gain)

    def value(self, level: _Numbers) -> _Numbers:
        value: _Numbers = self.offset + (level - self.origin) / self.steps * self.gain
        return value

    def level(self, value: float) -> float:
        return self.origin + (value - self.offset) / self.gain * self.steps

    def levels(self, values: Image) -> Image:
        """The nearest to each value, as uint16. NaN and infinity get 0, which a coding without gain leaves to them."""
        if self == INT16_CODING and values.dtype.kind == "i":
            return values.astype(np.uint16) ^ np.uint16(MIDDLE_LEVEL)

        def nearest(strip: Image) -> Image:
            if not self.gain:
                return np.where(np.isfinite(strip), self.origin or 1, 0)
            levels = np.rint((strip.astype(np.float64) - self.offset) / self.gain * self.steps) + self.origin
            return np.where(np.isfinite(strip), levels, 0).clip(0, _LEVELS - 1)

        return _by_strips(values, np.uint16, nearest)

    def values(self, levels: Image, dtype: DTypeLike) -> Image:
        """What these uint16 levels stand for, as nearly as the type can hold it."""
        if self == INT16_CODING and np.dtype(dtype).kind == "i":
            return (levels ^ np.uint16(MIDDLE_LEVEL)).astype(dtype)
        if levels.size > _LEVELS:  # Then a table is the quicker way.
            table = self.values(np.arange(_LEVELS), dtype)
            return _by_strips(levels, dtype, table.take)
        most = np.finfo(dtype).max
        return _by_strips(levels, dtype, lambda strip: self.value(strip.astype(np.float64)).clip(-most, most))


INT16_CODING = Coding(-32768, 1)
"""Loses nothing."""


def split_samples(plane: Image) -> Image:
    """Each sample's bytes as channels of 16 bits, so that a kernel which only copies pixels keeps it exact."""
    return np.ascontiguousarray(plane)[..., np.newaxis].view(np.uint16)


def join_samples(channels: Image, dtype: np.dtype[np.generic]) -> Image:
    return channels.view(dtype)[..., 0]


def _by_strips(image: Image, dtype: DTypeLike, convert: Callable[[Image], Image]) -> Image:
    """A few rows at a time, so that the 64-bit intermediates stay in cache."""
    result = np.empty(image.shape, dtype)
    rows = max(1, STRIP_SAMPLES // image[0].size)
    with np.errstate(over="ignore", invalid="ignore"):
        for top in range(0, len(image), rows):
            result[top : top + rows] = convert(image[top : top + rows])
    return result
