"""What a sample of blocks says about a whole frame: its noise, and whether the past fits it at all.

Arrays hold integers, and floats meet only in single, exactly rounded operations, so every machine agrees.
Deviations are in fixed point, as the planes are.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from edge.core.definitions.blockstats import BlockStatistics
from edge.core.definitions.fixedpoint import BLOCK, FRACTION, WHOLE, white
from edge.core.definitions.integers import Integers
from edge.core.types import Size

MOST_FRAMES = 16
"""A new frame always has at least one part in so many."""

_LEVEL = 1 << FRACTION
_SAMPLED_BLOCKS = 256
_SHADES, _FEWEST_FOR_SHADES = 4, 64
# The lower quartile of a variance that is measured from 63 and from 16 samples of Gaussian noise, over its mean.
_QUARTILE_OF_63, _QUARTILE_OF_16 = 0.86, 0.745
# The noise's variance is at most this many times that of the quietest twelfth of the blocks.
_EVENNESS = 1.5
_LEAST_NOISE = 0.16 * _LEVEL
_BLOTCH_WEIGHT = 0.86

_NEW_AT_A_CUT = 0.6
# Focus is being turned if sharpness changes by so many deviations, and by this share: of all, and of what moves.
_FOCUS_DEVIATIONS, _FOCUS_SHARE, _FOCUS_SHARE_MOVING = 4, 0.012, 0.05
# Once it is, this part of the evidence will do.
_STILL_FOCUSING = 0.6
_TRUST_WHILE_FOCUSING = 0.45


class MergeLimits(NamedTuple):
    """The last arguments of merge_means."""

    noise: Integers
    blotch_weight: int
    ceiling: int


@lru_cache(maxsize=8)
def sampled_blocks(size: Size, pitch: int) -> Integers:
    """The indices of some blocks of a picture, in a plane whose rows have `pitch` pixels."""
    columns, rows = (max(1, side // BLOCK) for side in size)
    chosen = np.arange(columns * rows, dtype=np.int64)
    if len(chosen) > _SAMPLED_BLOCKS:  # Steps of the golden ratio fall into no pattern that a scene could share.
        chosen = np.unique(chosen[:_SAMPLED_BLOCKS] * 40503 % 65536 * len(chosen) >> 16)
    return (chosen // columns * (pitch // BLOCK) + chosen % columns).astype(np.int32)


def _deviation(variances: Integers, grains: Integers) -> float:
    """From the lower quartile of sorted figures, since motion only adds to them. It has two limits.

    Noise is much the same in every block, unlike a poor match. And at a cut, the frame's own finest grain still tells.
    """
    quartile, quietest = len(variances) // 4, len(variances) // 12
    limit = min(_EVENNESS * variances.item(quietest), 4 * grains.item(quartile) / _QUARTILE_OF_16)
    return math.sqrt(min(variances.item(quartile) / _QUARTILE_OF_63, limit))


def _credence(noise: float) -> float:
    """From 0 to 1. Noise below a level cannot be told from a scene's own faint changes, nor seen."""
    power = noise * noise / (_LEVEL * _LEVEL)
    return power * power / (1 + power * power)


def _by_block(current: Integers, bounds: list[int], noises: list[float]) -> Integers:
    """The noise to allow for in each block, by its shade."""
    believed, most = (noise * _credence(noise) for noise in noises), white(current) // 6
    deviations = (math.sqrt(noise * noise + _LEAST_NOISE * _LEAST_NOISE) for noise in believed)
    by_shade = [int(min(deviation, most)) for deviation in deviations]
    middles = current[BLOCK // 2 :: BLOCK, BLOCK // 2 :: BLOCK].copy()
    table = np.full(middles.shape, by_shade[0], np.int32)
    for bound, darker, lighter in zip(bounds, by_shade, by_shade[1:], strict=False):
        table += (middles > bound).astype(np.int32) * (lighter - darker)
    return table


class NoiseEstimator:
    """Follows one plane from frame to frame."""

    def __init__(self) -> None:
        self.noise = 0.0
        self._measured: list[float] = []
        self._focusing = False

    def __call__(self, table: Integers, moving: Integers, current: Integers) -> MergeLimits:
        """Takes what measure_blocks found, and which of those blocks move."""
        telling = BlockStatistics(*table).contrast > 0  # A letterbox, or a burnt-out sky, has no noise to measure.
        if telling.any() and not telling.all():
            table, moving = table[:, telling], moving[telling]
        count, ordered = table.shape[1], np.sort(table[:4])
        variance, _, quad_variance = ordered[:3, count // 4].tolist()
        bounds, noises = self._measure(table, _deviation(ordered[0], ordered[1]))

        # This is 1 for white noise. A camera's own processing smears noise, so that averaging neighbours removes less.
        smear = min(max(quad_variance / (0.8 * variance + 1), 1), 3)
        weight = _BLOTCH_WEIGHT / (1 + 0.45 * _credence(0.7 * self.noise) * (smear - 1))
        brightening = ordered.item(3, count // 2) / (BLOCK * BLOCK)
        ceiling = self._ceiling(BlockStatistics(*table), self.noise * self.noise + _LEVEL * _LEVEL, brightening, moving)
        return MergeLimits(_by_block(current, bounds, noises), int(weight * WHOLE), int(ceiling * WHOLE))

    def _measure(self, table: Integers, overall: float) -> tuple[list[int], list[float]]:
        """The brightnesses that part the shades, and the noise in each, since a camera's depends on brightness."""
        bounds, by_shade = [], [overall] * _SHADES
        brightness = BlockStatistics(*table).brightness
        if len(brightness) >= _FEWEST_FOR_SHADES:
            each = len(brightness) // _SHADES
            groups = brightness.argsort(kind="stable")[: each * _SHADES].reshape(_SHADES, each)
            bounds = brightness[groups[1:, 0]].tolist()
            deviations = map(_deviation, *np.sort(table[:2].take(groups, 1)))
            by_shade = [min(max(value, overall / 2), 2 * overall) for value in deviations]
        measured = [overall, *by_shade]
        # A rise counts once two frames agree on it, as they do not at a cut.
        self.noise, *by_shade = map(min, measured, self._measured or measured)
        self._measured = measured
        return bounds, by_shade

    def _ceiling(self, blocks: BlockStatistics, variance: float, brightening: float, moving: Integers) -> float:
        """The most trust that any pixel may have. A whole frame shows changes too faint for one pixel to notice."""
        is_new = blocks.misfit > int(4 * BLOCK * BLOCK * variance) + blocks.contrast // 2
        if np.count_nonzero(is_new) > _NEW_AT_A_CUT * len(is_new):
            return 0
        ceiling = min(1 - 1 / MOST_FRAMES, 1 / (1 + 3 * brightening * brightening / variance))

        change, steepness = abs(int(blocks.steepening.sum())), int(blocks.steepness.sum())
        eagerness = _STILL_FOCUSING if self._focusing else 1
        # Moving the past blurs it a little, and never fits it exactly.
        excused = _FOCUS_SHARE_MOVING * int(blocks.steepness[moving].sum())
        self._focusing = change > max(eagerness * _FOCUS_SHARE * steepness, excused)
        if self._focusing:
            chance = math.isqrt(sum(each * each for each in blocks.steepening.tolist()))
            self._focusing = change > eagerness * _FOCUS_DEVIATIONS * chance
        return min(ceiling, _TRUST_WHILE_FOCUSING) if self._focusing else ceiling
