"""The kernels that merge a frame into the past, once that has been moved to fit it. See fixedpoint.py.

Fit is judged for each quad of 2×2 pixels. `kept` and `reach` have an entry for each two pixels, one above the other.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from edge.core.definitions.fixedpoint import (
    BLOCK,
    FRACTION,
    WHOLE,
    Box,
    around,
    blocks,
    doubled_box,
    mean_of_four,
    part,
    spread,
    times,
    white,
)
from edge.core.definitions.integers import Integers, shift_rounded
from edge.core.types import Image

_THIRD = 10923
_LOWERED = 14746  # 0.45: how far the limits fall where something has just passed.
_EXCUSED = 24576  # 0.75 of the aliasing is added to them.
_GROWTH, _GROWTH_BEND = 30474, 14090  # g² / (1 + g) is close to g² · (0.93 − 0.43 g).
_BOOST = 32  # How much more gain fine changes get where they are all aliasing.
_SETTLED = 30474  # Smoothing fades as 1 − 0.93 t² with the trust t, a little faster than the noise does.
_NEIGHBOUR = 6554  # 0.2


class Tolerances(NamedTuple):
    """What merge_means allows, as its last argument. All but the first three are weights."""

    columns: int
    rows: int
    """The quads that have pixels of the picture."""
    flicker: int
    """A change of brightness that is no misfit."""
    ceiling: int
    """The most trust that any quad may have."""
    usual_trust: int
    """What one has if it has always fitted."""
    point: int
    quad: int
    spread: int
    """These bring three measures of change to the scale of the noise: the greatest, the mean, and the mean size."""
    wide: int
    """A quarter of the limit for the mean change of 6×6 pixels, in deviations."""
    ramp: int
    """Trust reaches 0 so far beyond a limit, as a share of it."""
    texture: int
    """How much more noise there may be in still texture, which a camera's denoising and its codec treat worse."""
    aliasing: int
    """The share of a moving block's roughness that the past is not expected to predict. 0 unless detail is gathered."""
    pull: int
    """Half of how far the past may pull the mean of 3×3 pixels, in deviations, if detail is gathered."""
    smoothing: int
    """An eighth of `reach` for a pixel with no past, in deviations."""


def widen(pixels: Image, out: Integers) -> None:
    """Bring a picture to fixed point, and repeat its border to fill the last cells."""
    margins = [(0, whole - side) for whole, side in zip(out.shape, pixels.shape, strict=True)]
    out[...] = np.pad(pixels, margins, "edge").astype(out.dtype) << FRACTION


def _ratio(some: Integers, whole: Integers) -> Integers:
    """In 16 steps, from 0 to nearly WHOLE."""
    steps = (16 * some.astype(np.int32) - 1) // np.maximum(whole, 1)
    result: Integers = steps.clip(0, 15).astype(some.dtype) * (WHOLE // 15)
    return result


def _threes(values: Integers, axis: int) -> list[Integers]:
    length = values.shape[axis] - 2
    return [values[:, first : first + length] if axis else values[first : first + length] for first in range(3)]


def _mean_of_nine(values: Integers) -> Integers:
    columns = times(reduce(np.add, _threes(values, 0)), _THIRD)
    return times(reduce(np.add, _threes(columns, 1)), _THIRD)


def _within(box: Box, reach: int, columns: range, rows: range) -> Integers:
    """Which places in and around the box lie in these columns and rows."""
    x, y = np.arange(box[0] - reach, box[2] + reach), np.arange(box[1] - reach, box[3] + reach)[:, None]
    result: Integers = (x >= columns.start) & (x < columns.stop) & (y >= 0) & (y < rows.stop)
    return result


def _roughness(window: Integers) -> Integers:
    """How far two pixels of each quad lie from their neighbours' mean. The window has a margin of one."""
    neighbours = window[:-2, 1:-1] + window[2:, 1:-1] + window[1:-1, :-2] + window[1:-1, 2:]
    bends = np.abs(window[1:-1, 1:-1] - (neighbours >> 2))
    result: Integers = (bends[::2, 1::2] + bends[1::2, ::2]) >> 1
    return result


def merge_means(
    current: Integers,
    past: Integers,
    trust: Integers,
    means: Integers,
    kept: Integers,
    reach: Integers,
    box: Box,
    vectors: Integers,
    noise: Integers,
    tolerances: Integers,
) -> None:
    """Fill `means` with the merged picture, `kept` with the past's share in it, and `reach` for smooth_means.

    `trust` and the box count in quads. `trust` is the past's weight if it fits, and becomes that for the next frame.
    `noise` has a deviation for each block.
    """
    allowed, pixels = Tolerances(*tolerances.tolist()), doubled_box(box)
    window, rows = around(current, pixels, 5), range(allowed.rows)
    change = window[1:-1, 1:-1] - around(past, pixels, 4)
    # Beyond the picture nothing changes. Repeating its border would count that row's noise twice.
    inside = _within(box, 2, range(allowed.columns), rows)
    sizes, mean = np.abs(change), mean_of_four(change) * inside
    greatest = reduce(np.maximum, (sizes[y::2, x::2] for y, x in np.ndindex(2, 2))) * inside
    distance = _mean_of_nine((mean_of_four(sizes) * inside)[1:-1, 1:-1])
    wide = reduce(np.maximum, _threes(reduce(np.maximum, _threes(np.abs(_mean_of_nine(mean)), 0)), 1))
    roughness = _roughness(window[2:-2, 2:-2]) * _within(box, 1, range(1, allowed.columns - 1), rows)

    def by_quad(table: Integers) -> Integers:
        return spread(blocks(table, pixels), BLOCK // 2)

    noise, moving = by_quad(noise).astype(current.dtype), by_quad(np.bitwise_or(*np.split(vectors, 2))) != 0
    roughness, old = np.maximum(_mean_of_nine(roughness) - noise - (noise >> 3), 0), part(trust, box)
    aliasing, texture = times(roughness, allowed.aliasing * moving), np.minimum(roughness, noise + (noise >> 1))
    youth = 2 * (allowed.usual_trust - old).clip(0, WHOLE // 2)
    usual = noise + times(times(texture, allowed.texture * ~moving), WHOLE - youth)
    lowered, excused = times(times(usual, youth), _LOWERED), times(aliasing, _EXCUSED) + allowed.flicker
    narrow = np.maximum(times(greatest, allowed.point), times(np.abs(mean), allowed.quad))[2:-2, 2:-2]
    # A short past is noisy too, which makes every change larger.
    narrow = np.maximum(narrow, times(distance, allowed.spread) - 2 * lowered)
    limits = usual - lowered + excused, times(4 * (usual - lowered), allowed.wide) + excused
    misfits = (
        _ratio(each - limit, times(limit, allowed.ramp)) for each, limit in zip((narrow, wide), limits, strict=True)
    )
    new = times(np.minimum(old, allowed.ceiling), WHOLE - np.maximum(*misfits))
    gain = WHOLE - new

    if allowed.aliasing:
        # Where aliasing outweighs noise, fine changes are news. They hardly move the mean of nine pixels.
        bonus = times(gain, _ratio(aliasing, aliasing + 2 * usual))
        fine_trust = np.maximum(new - np.minimum(bonus, WHOLE // _BOOST) * _BOOST, 0)
        height, width = current.shape
        blotch = _mean_of_nine(change[3:-3, 3:-3] * _within(pixels, 1, range(width), range(height)))
        change, most = change[4:-4, 4:-4], spread(times(2 * usual, allowed.pull), 2)
        pull = times(blotch, spread(new, 2)).clip(-most, most) + times(change - blotch, spread(fine_trust, 2))
        # Pulled by its neighbours beyond its own past, the sky around a shaking star would become a ring.
        pull = pull.clip(np.minimum(change, 0), np.maximum(change, 0))
    else:
        pull = times(change[4:-4, 4:-4], spread(new, 2))
    part(means, pixels)[...] = part(current, pixels) - pull
    pairs = pixels[0], box[1], pixels[2], box[3]
    part(kept, pairs)[...] = new.repeat(2, 1)
    left = WHOLE - times(times(new, new), _SETTLED)
    part(reach, pairs)[...] = times(times(8 * noise, allowed.smoothing), left).repeat(2, 1)
    old[...] = new + times(times(gain, gain), _GROWTH - times(gain, _GROWTH_BEND))


def smooth_means(means: Integers, reach: Integers, pixels: Image, box: Box, unrounded: bool = False) -> None:
    """Fill `pixels` with the means, each drawn to four neighbours: fully within `reach`, and not beyond twice that.

    If they are `unrounded`, they are in fixed point too.
    """
    window, near = around(means, box, 1), part(reach, (box[0], box[1] // 2, box[2], box[3] // 2)).repeat(2, 0)
    middle = window[1:-1, 1:-1]
    steps = (each - middle for each in (window[:-2, 1:-1], window[2:, 1:-1], window[1:-1, :-2], window[1:-1, 2:]))
    total = reduce(np.add, (2 * step.clip(-near, near) - step.clip(-2 * near, 2 * near) for step in steps))
    smooth = (middle + times(total, _NEIGHBOUR)).clip(0, white(means))
    part(pixels, box)[...] = smooth if unrounded else shift_rounded(smooth, FRACTION)


def merge_detail(
    means: Integers,
    kept: Integers,
    doubled: Integers,
    pixels: Image,
    box: Box,
    alone: bool,
    again: bool,
    slopes: Integers | None = None,
) -> None:
    """`pixels` are the merged means, doubled as a single frame is. Keep a share of what `doubled` adds.

    That detail is added to `pixels` or, if `alone`, replaces them, with mid-grey for none. `doubled` gets the new
    means. With `again`, this has been done already, and the same pixels are made once more.

    With `slopes`, the pixels have been through a tone curve, and `doubled` stays in the camera's levels. For each
    256th of those, the first row has the curve's slope as a weight over 2^FRACTION, and the second its inverse.
    """
    doubled, pixels = part(doubled, box, 2), part(pixels, box, 2)
    single = pixels.astype(doubled.dtype)
    fine, slope = single << FRACTION, np.array(1 << 15 - FRACTION)
    if slopes is not None:
        entries = spread(part(means, box) >> 8 * (pixels.itemsize - 1) + FRACTION, 2)
        slope, inverse = slopes.take(entries, 1, mode="clip")
        fine = times(fine, inverse)
    level = mean_of_four(fine)
    base = fine + spread(part(means, box) - level, 2)
    if not again:
        extra = doubled - fine - spread(mean_of_four(doubled) - level, 2)
        shares = part(kept, (box[0], box[1] // 2, box[2], box[3] // 2)).repeat(2, 0)
        doubled[...] = base + times(extra, spread(shares, 2))
    detail = doubled - base
    peak = np.iinfo(pixels.dtype).max
    pixels[...] = ((peak // 2 + 1 if alone else single) + times(detail, slope)).clip(0, peak)


def add_detail(detail: Image, out: Image) -> None:
    """Add detail in which mid-grey stands for none."""
    peak = np.iinfo(out.dtype).max
    out[...] = (out.astype(np.int32) + detail - (peak // 2 + 1)).clip(0, peak)
