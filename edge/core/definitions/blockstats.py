"""Statistics of a few blocks, from which a frame's noise is measured. See fixedpoint.py."""

from typing import NamedTuple

import numpy as np

from edge.core.definitions.fixedpoint import BLOCK
from edge.core.definitions.integers import Integers


class BlockStatistics(NamedTuple):
    """Each has an entry for each block. A quad is the sum of 2×2 pixels."""

    variance: Integers
    """Of the frame's noise, by its change from the past."""
    grain: Integers
    """The same by its finest diagonal pattern alone."""
    quad_variance: Integers
    """The same by the change of its quads."""
    shift: Integers
    """The sum of the changes."""
    brightness: Integers
    contrast: Integers
    """The sum of squares about the brightness, or 0 where there is no past."""
    misfit: Integers
    """The sum of the squared changes."""
    steepness: Integers
    """The sum of the squared steps between merged quads."""
    steepening: Integers
    """The sum of those steps times their change. Noise adds nothing to it, so it shows a change of sharpness."""


def _total(values: Integers) -> Integers:
    result: Integers = values.sum(axis=(0, 1))
    return result


def _quads(pixels: Integers, sign: int = 1) -> Integers:
    rows = pixels[::2] + sign * pixels[1::2]
    result: Integers = rows[:, ::2] + sign * rows[:, 1::2]
    return result


def measure_blocks(current: Integers, past: Integers, trust: Integers, blocks: Integers, out: Integers) -> None:
    """Fill the rows of `out` with the BlockStatistics of the blocks that have these indices."""
    y, x = np.divmod(blocks, current.shape[1] // BLOCK)
    places = BLOCK * y + np.arange(BLOCK)[:, None, None], BLOCK * x + np.arange(BLOCK)[:, None]
    now, then, trusts = (plane[places].astype(np.int64) for plane in (current, past, trust))
    change, trust = now - then, _total(trusts[1::4, 1::4]) >> 2
    total, shift, misfit, changes = _total(now), _total(change), _total(change**2), _quads(change)
    offset = shift * shift >> 6
    merged = _quads(now) - (changes * trust >> 15)
    # The past has noise of its own, and multiplying by the trust in it takes that out.
    out[...] = BlockStatistics(
        variance=((misfit - offset) >> 6) * trust >> 15,
        grain=_total(_quads(now, -1) ** 2) >> 6,
        quad_variance=(((_total(changes**2) >> 2) - offset) >> 4) * trust >> 15,
        shift=shift,
        brightness=total >> 6,
        contrast=(_total(now**2) - (total * total >> 6)) * (trust != 0),
        misfit=misfit,
        steepness=_total(np.diff(merged, axis=0) ** 2) + _total(np.diff(merged, axis=1) ** 2),
        steepening=np.add(*(_total(np.diff(merged, axis=axis) * np.diff(changes, axis=axis)) for axis in (0, 1))),
    )
