"""A tone curve, and its integer tables.

Brightness goes through the curve. Colour is multiplied by the curve's slope there, so every hue stays as it was.
Tables are worked out with only those operations that IEEE 754 rounds exactly, so they are the same on every machine.
"""

import math
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from edge.core.definitions.fixedpoint import FRACTION, WHOLE
from edge.core.definitions.integers import Integers
from edge.core.definitions.tone import gain_bits
from edge.core.noise.profile import Floats
from edge.core.types import Image
from edge.frames.formats import sample_type

_STEPS, _EXPONENT_BITS = 65535, 24
# A gamma's slope has no limit at black. Colour, and its noise, are raised no more than at this share of white.
_TOE = 1 / 32
# What lies this share of the range beyond an end has lost its colour, as if red, green and blue had each been clipped.
_FADE = 1 / 4
# With this, the kernels' products fit 32 bits.
_MOST_GAIN = 63
_NARROWEST, _FARTHEST = 2.0**-16, 2.0**24


class Levels(NamedTuple):
    """What a table looks up, and what it gives."""

    bits: int = 8
    full_range: bool = True
    fraction: int = 0
    """Further bits that the levels have before the look-up."""

    @property
    def peak(self) -> int:
        return (1 << self.bits) - 1

    @property
    def ends(self) -> tuple[int, int]:
        """Black and white."""
        return (0, self.peak) if self.full_range else (16 << self.bits - 8, 235 << self.bits - 8)


class ToneCurve(NamedTuple):
    low: float = 0.0
    high: float = 1.0
    """What becomes black and white, as shares of the way from black to white."""
    gamma: float = 1.0
    saturation: float = 1.0

    @classmethod
    def between(cls, low: float, high: float, gamma: float, saturation: float = 1.0) -> Self:
        """For any range, however narrow or far off."""
        low = min(max(low, -_FARTHEST), _FARTHEST)
        return cls(low, max(high, low + _NARROWEST), gamma, saturation)


def lifted(shares: Floats, gamma: float) -> Floats:
    """Each share of white, held between 0 and 1, to the power of 1 / gamma."""
    shares = shares.clip(0, 1)
    return shares if gamma == 1 else _powers(gamma).take(np.rint(shares * _STEPS).astype(np.intp))


@lru_cache(maxsize=8)
def luma_table(curve: ToneCurve, levels: Levels) -> Image:
    black, white = levels.ends
    return np.rint(black + (white - black) * lifted(_shares(curve, levels), curve.gamma)).astype(
        sample_type(levels.bits)
    )


@lru_cache(maxsize=4)
def grey_table(low: float, width: float, gamma: float, peak: int, bits: int) -> Image:
    """Spreads a range of the levels up to `peak` over all that `bits` hold. It is quick for a narrow range."""
    first, last = (min(max(end, 0), peak) for end in (math.floor(low), math.ceil(low + width)))
    table, shares = np.zeros(max(last + 1, 256), sample_type(bits)), (np.arange(first, last + 1) - low) / width
    table[first : last + 1] = np.rint(((1 << bits) - 1) * lifted(shares, gamma))
    table[last:] = table[last]
    return table


@lru_cache(maxsize=8)
def chroma_table(curve: ToneCurve, levels: Levels) -> Integers:
    shares = _shares(curve, levels)
    kept = (1 - np.abs(shares - shares.clip(0, 1)) / _FADE).clip(0, 1)
    return _fixed(_color_gains(curve, shares) * kept, levels)


@lru_cache(maxsize=8)
def rgb_table(curve: ToneCurve, levels: Levels) -> Integers:
    """Beyond its ends the curve goes straight on, and each of red, green and blue is clipped."""
    shares = _shares(curve, levels)
    beyond = ((shares - shares.clip(0, 1)) * _slopes(curve._replace(low=0, high=1), shares)).clip(
        -_MOST_GAIN, _MOST_GAIN
    )
    wanted = (levels.peak * (lifted(shares, curve.gamma) + beyond) + 0.5) * (1 << levels.fraction)
    gains = _fixed(_color_gains(curve, shares), levels)
    return np.column_stack([_fixed(wanted, levels) - gains * np.arange(len(gains), dtype=gains.dtype), gains])


@lru_cache(maxsize=8)
def slope_table(curve: ToneCurve, full_range: bool) -> Integers:
    """As `merge_detail` takes it, for 256 levels. Where the curve clips, there is no detail."""
    shares = _shares(curve, Levels(8, full_range))
    slopes = _slopes(curve, shares)
    table = np.array([slopes / (1 << FRACTION), 1 / slopes]) * (shares == shares.clip(0, 1))
    return np.asarray(np.rint(table * (WHOLE + 1)).clip(0, WHOLE), np.int16)


def _shares(curve: ToneCurve, levels: Levels) -> Floats:
    """Where each level lies in the curve's range."""
    black, white = levels.ends
    low, high = ((black + (white - black) * end) * (1 << levels.fraction) for end in curve[:2])
    return (np.arange((levels.peak << levels.fraction) + 1) - low) / (high - low)


def _slopes(curve: ToneCurve, shares: Floats) -> Floats:
    shares = shares.clip(_TOE, 1)
    return lifted(shares, curve.gamma) / (shares * (curve.gamma * (curve.high - curve.low)))


def _color_gains(curve: ToneCurve, shares: Floats) -> Floats:
    return (_slopes(curve, shares) * curve.saturation).clip(0, _MOST_GAIN)


def _fixed(values: Floats, levels: Levels) -> Integers:
    unit = 1 << gain_bits(np.dtype(sample_type(levels.bits)))
    return np.rint(values * unit).astype(np.int32 if levels.bits == 8 else np.int64)


@lru_cache(maxsize=4)
def _powers(gamma: float) -> Floats:
    """By products and square roots, since each system's `pow` rounds in its own way."""
    whole, fraction = divmod(round((1 << _EXPONENT_BITS) / gamma), 1 << _EXPONENT_BITS)
    root, result = np.arange(_STEPS + 1) / _STEPS, np.ones(_STEPS + 1)
    for _ in range(whole):
        result *= root
    for bit in reversed(range(_EXPONENT_BITS)):
        np.sqrt(root, out=root)
        if fraction >> bit & 1:
            result *= root
    return result
