"""The kernels that merge a frame into the past, once that has been moved to fit it. See fixedpoint.py."""

from functools import reduce

import numpy as np

from edge.core.definitions.fixedpoint import (
    BLOCK,
    FRACTION,
    WHOLE,
    Box,
    around,
    blocks,
    mean_of_four,
    part,
    spread,
    times,
    white,
)
from edge.core.definitions.integers import Integers, shift_rounded
from edge.core.types import Image

_THIRD, _FIFTH = 10923, 6554
_SLOPE = 3072  # 3/32: a soft edge is curved too, but beside its slope only a little, and it does not alias.
_POINT = 8847  # 0.27: what one pixel's change counts for, beside the mean of nine.
_DISTANCE, _SPREAD = 31130, 19661  # 0.95 and 0.6: where a wide misfit begins to count, and how steeply.
_GROWTH, _GROWTH_BEND = 30474, 14090  # g² / (1 + g) is close to g² · (0.93 − 0.43 g).
_BOOST = 16  # How much more gain fine changes get where they are all aliasing.


def _ratio(some: Integers, whole: Integers) -> Integers:
    """In 16 steps, from 0 to nearly WHOLE."""
    steps = (16 * some.astype(np.int32) - 1) // np.maximum(whole, 1)
    result: Integers = steps.clip(0, 15).astype(some.dtype) * (WHOLE // 15)
    return result


def _runs(values: Integers, count: int, axis: int) -> list[Integers]:
    length = values.shape[axis] - count + 1
    return [values[:, first : first + length] if axis else values[first : first + length] for first in range(count)]


def _mean(values: Integers, across: int) -> Integers:
    """Over three rows, and three or five columns."""
    columns = times(reduce(np.add, _runs(values, 3, 0)), _THIRD)
    return times(reduce(np.add, _runs(columns, across, 1)), _THIRD if across == 3 else _FIFTH)


def merge_means(
    current: Integers,
    past: Integers,
    trust: Integers,
    means: Integers,
    kept: Integers,
    pixels: Image,
    box: Box,
    aliasing: Integers,
    noise: Integers,
    blotch_weight: int,
    ceiling: int,
) -> None:
    """Fill `means` and `pixels` with the merged picture, and `kept` with the share of old detail to keep.

    `trust` is the past's weight if it fits, and becomes that for the next frame. For each block, `noise` is a
    deviation, and `aliasing` the share of the frame's roughness that the past is not expected to predict.
    """
    window, most = around(current, box, 3), white(current) // 4 * 3
    change = window[1:-1, 1:-1] - around(past, box, 2)
    blotch = _mean(change, 3)
    spots = np.maximum(np.abs(blotch), times(np.abs(change[1:-1, 1:-1]), _POINT))
    spots = reduce(np.maximum, _runs(reduce(np.maximum, _runs(spots, 3, 0)), 3, 1))

    # These two vary slowly, so one value serves two rows.
    above, below, left, right = window[:-2:2, 1:-1], window[2::2, 1:-1], window[1:-1:2, :-2], window[1:-1:2, 2:]
    slope = np.abs(left - right) + np.abs(above - below)
    roughness = np.abs(window[1:-1:2, 1:-1] - ((above + below + left + right) >> 2)) - times(slope, _SLOPE)
    distance = (np.abs(change[::2]) + np.abs(change[1::2])) >> 1
    roughness, distance = (_mean(np.minimum(values, most), 5).repeat(2, 0) for values in (roughness, distance))

    noise, aliasing = (spread(blocks(table, box), BLOCK).astype(current.dtype) for table in (noise, aliasing))
    aliasing = times(np.maximum(roughness - noise, 0), aliasing)
    usual, old = noise + aliasing, part(trust, box)
    # A short past is noisier, which excuses a wide misfit. But something has just passed, so a spot counts for more.
    youth = times(noise >> 1, WHOLE - old)
    wide, narrow = times(times(distance, _DISTANCE) - usual, _SPREAD), times(spots, blotch_weight) - usual
    fit = WHOLE - _ratio(np.maximum(wide - youth, narrow + youth), (usual >> 1) + aliasing)
    new = times(np.minimum(old, ceiling), fit)

    gain = WHOLE - new
    bonus = times(gain, _ratio(aliasing, aliasing + 2 * noise))
    fine_trust = np.maximum(new - np.minimum(bonus, WHOLE // _BOOST) * _BOOST, 0)
    blotch, change = blotch[1:-1, 1:-1], change[2:-2, 2:-2]
    # Aliasing hardly moves the mean of nine pixels, so the past may pull that no further than noise could.
    pull = times(blotch, new).clip(-noise, noise)
    merged = (part(current, box) - pull - times(change - blotch, fine_trust)).clip(0, white(current))
    part(means, box)[...] = merged
    part(pixels, box)[...] = shift_rounded(merged, FRACTION)
    # Detail outlasts the means where the past fits well, and goes sooner where it does not.
    extra = times(bonus, new)
    part(kept, box)[...] = np.maximum(new + extra - 4 * times(extra, gain), 0)
    old[...] = new + times(times(gain, gain), _GROWTH - times(gain, _GROWTH_BEND))


def merge_detail(
    means: Integers, kept: Integers, doubled: Integers, pixels: Image, box: Box, alone: bool, again: bool
) -> None:
    """`pixels` are the merged means, doubled as a single frame is. Keep a share of what `doubled` adds.

    That detail is added to `pixels` or, if `alone`, replaces them, with mid-grey for none. `doubled` gets the new
    means. With `again`, this has been done already, and the same pixels are made once more.
    """
    doubled, pixels = part(doubled, box, 2), part(pixels, box, 2)
    single = pixels.astype(doubled.dtype)
    fine = single << FRACTION
    level = mean_of_four(fine)
    base = fine + spread(part(means, box) - level, 2)
    if not again:
        extra = doubled - fine - spread(mean_of_four(doubled) - level, 2)
        doubled[...] = base + times(extra, spread(part(kept, box), 2))
    detail = doubled - base
    peak = np.iinfo(pixels.dtype).max
    pixels[...] = ((peak // 2 + 1 if alone else single) + times(detail, 1 << 15 - FRACTION)).clip(0, peak)


def add_detail(detail: Image, out: Image) -> None:
    """Add detail in which mid-grey stands for none."""
    peak = np.iinfo(out.dtype).max
    out[...] = (out.astype(np.int32) + detail - (peak // 2 + 1)).clip(0, peak)
