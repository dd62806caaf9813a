"""What a grey frame's levels stand for."""

from typing import NamedTuple, Self

import numpy as np

from edge.core.types import Image


class Coding(NamedTuple):
    """A level stands for the value `offset + gain * level`."""

    offset: float = 0.0
    gain: float = 1.0

    def value(self, level: float) -> float:
        return self.offset + self.gain * level

    def level(self, value: float) -> float:
        return (value - self.offset) / self.gain

    @classmethod
    def spanning(cls, values: Image, low: int, high: int) -> Self:
        """The least finite value gets the level `low`, and the greatest `high`."""
        finite = values[np.isfinite(values)]
        least, greatest = (float(finite.min()), float(finite.max())) if finite.size else (0, 0)
        gain = (greatest - least) / (high - low)
        return cls(least - gain * low, gain)

    def levels(self, values: Image) -> Image:
        """As uint16. NaN and infinity get 0."""
        with np.errstate(invalid="ignore"):
            levels = np.rint((values.astype(np.float64) - self.offset) / self.gain) if self.gain else 1
        result: Image = np.where(np.isfinite(values), levels, 0).clip(0, 65535).astype(np.uint16)
        return result


INT16_CODING = Coding(-32768, 1)
"""Loses nothing."""
