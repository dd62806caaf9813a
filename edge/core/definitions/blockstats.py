"""Statistics of a few blocks, which tell a source's noise and how well the past fits a frame. See fixedpoint.py."""

from typing import NamedTuple, Self

import numpy as np

from edge.core.definitions.fixedpoint import BLOCK
from edge.core.definitions.integers import Integers

STATISTICS = 15


class BlockStatistics(NamedTuple):
    """The last axis of each has an entry for each block. A quad is the sum of 2×2 pixels."""

    variances: Integers
    """Of the frame's noise by its change from the past, about the block's mean: in means of 1, 2×2 and 4×4 pixels."""
    steepness: Integers
    """Across and down, the sum of the squared steps between merged quads."""
    rise: Integers
    """The sum of those steps."""
    sliding: Integers
    """The sum of each times the change of its two quads. Noise adds nothing to it, so it shows motion."""
    steepening: Integers
    """The sum of each step, both ways, times its own change. That shows a change of sharpness."""
    shift: Integers
    """The sum of the changes."""
    misfit: Integers
    """The sum of their squares."""
    brightness: Integers
    texture: Integers
    """The mean and the variance of the merged quads' means."""
    contrast: Integers
    """The frame's sum of squares about its mean, or 0 where there is no past."""

    @classmethod
    def of(cls, table: Integers) -> Self:
        return cls(table[:3], table[3:5], table[5:7], table[7:9], *table[9:])


def _total(values: Integers) -> Integers:
    result: Integers = values.sum(axis=(0, 1))
    return result


def _quads(pixels: Integers) -> Integers:
    rows = pixels[::2] + pixels[1::2]
    result: Integers = rows[:, ::2] + rows[:, 1::2]
    return result


def measure_blocks(current: Integers, past: Integers, blocks: Integers, trust: Integers, out: Integers) -> None:
    """Fill the rows of `out` with the BlockStatistics of the blocks that have these indices, and this `trust`.

    The planes need only be made of whole blocks.
    """
    y, x = np.divmod(blocks, current.shape[1] // BLOCK)
    places = BLOCK * y + np.arange(BLOCK)[:, None, None], BLOCK * x + np.arange(BLOCK)[:, None]
    now, then = (plane[places].astype(np.int64) for plane in (current, past))
    change = now - then
    total, shift, misfit, changes = _total(now), _total(change), _total(change**2), _quads(change)
    merged = _quads(now) - (changes * trust >> 15)
    squares = np.array([misfit, _total(changes**2) >> 2, _total(_quads(changes) ** 2) >> 4])
    across, down = np.diff(merged, axis=1), np.diff(merged, axis=0)
    out[...] = np.vstack(
        BlockStatistics(
            # The past has noise of its own, and multiplying by the trust in it takes that out.
            variances=((squares - (shift * shift >> 6)) >> 6) * trust >> 15,
            steepness=np.array([_total(across**2), _total(down**2)]),
            rise=np.array([_total(across), _total(down)]),
            sliding=np.array(
                [_total(across * (changes[:, 1:] + changes[:, :-1])), _total(down * (changes[1:] + changes[:-1]))]
            ),
            steepening=_total(across * np.diff(changes, axis=1)) + _total(down * np.diff(changes, axis=0)),
            shift=shift,
            misfit=misfit,
            brightness=_total(merged) >> 6,
            texture=(_total(merged**2) - (_total(merged) ** 2 >> 4)) >> 8,
            contrast=(_total(now**2) - (total * total >> 6)) * (trust != 0),
        )
    )
