"""A sample of a picture's blocks, and figures that the few which move cannot spoil."""

from functools import lru_cache

import numpy as np

from edge.core.definitions.fixedpoint import BLOCK
from edge.core.definitions.integers import Integers
from edge.core.types import Size

_SAMPLED_BLOCKS = 256
_SHADES, _FEWEST_FOR_SHADES = 4, 64
# The lower quartile of a variance that is measured from 63 samples of Gaussian noise, over its mean.
_QUARTILE = 0.86
# Noise is much the same in every block, unlike a poor match: at most this many times that of the quietest twelfth.
_EVENNESS = 1.5


@lru_cache(maxsize=8)
def sampled_places(size: Size, step: int = BLOCK) -> tuple[Integers, Integers]:
    """The tops and lefts of some blocks that are spread over a picture. Each is a multiple of `step`."""
    columns, rows = (max(0, side - BLOCK) // step + 1 for side in size)
    chosen = np.arange(columns * rows, dtype=np.int64)
    if len(chosen) > _SAMPLED_BLOCKS:  # Steps of the golden ratio fall into no pattern that a scene could share.
        chosen = np.unique(chosen[:_SAMPLED_BLOCKS] * 40503 % 65536 * len(chosen) >> 16)
    down, across = np.divmod(chosen.astype(np.intp), columns)  # A 32-bit Pi's `take` refuses int64.
    return down * step, across * step


def by_shade(brightness: Integers) -> Integers:
    """The blocks' indices in rows of equal length, from dark to light."""
    shades = _SHADES if len(brightness) >= _FEWEST_FOR_SHADES else 1
    return brightness.argsort(kind="stable")[: len(brightness) // shades * shades].reshape(shades, -1)


def middle(values: Integers, share: float = 0.5) -> Integers:
    """The one with this share of the others below it, along the last axis."""
    result: Integers = np.sort(values)[..., int(share * values.shape[-1])]
    return result


def quiet_variance(variances: Integers) -> Integers:
    """The noise's, from the quietest blocks along the last axis, since motion only adds to it."""
    ordered, count = np.sort(variances), variances.shape[-1]
    result: Integers = np.minimum(ordered[..., count // 4] / _QUARTILE, ordered[..., count // 12] * _EVENNESS)
    return result
