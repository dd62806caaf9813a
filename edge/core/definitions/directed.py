"""DCCI, and the sharp method around it. Each step works on a window that the caller has extended, and trims it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edge.core.definitions.integers import Integers, extended, shift_rounded, to_pixels
from edge.core.definitions.linear import Near, Taps, filter_fast
from edge.core.types import Image

DCCI_REACH = 3
SHARP_REACH = 4
"""How far, in source pixels, a result can be from a pixel that affects it."""

Offset = tuple[int, int]

_SQUARE = [(u, v) for u in (-2, 0, 2) for v in (-2, 0, 2)]
_DIAMOND = [((u - v) // 2, (u + v) // 2) for u, v in _SQUARE]


class Pass(NamedTuple):
    """One kind of new pixel. Offsets are (x, y) in the doubled image."""

    parity: Offset
    directions: tuple[Offset, Offset]
    neighbourhood: list[Offset]
    margin: int
    """Source pixels at the start of the window for which it cannot be worked out; at the end there is one more."""


PASSES = (
    Pass((1, 1), ((1, -1), (1, 1)), _SQUARE, 1),
    Pass((1, 0), ((1, 0), (0, 1)), _DIAMOND, 2),
    Pass((0, 1), ((1, 0), (0, 1)), _DIAMOND, 2),
)


def is_decided(d1: Integers, d2: Integers) -> Integers:
    """Whether one direction is clearly rougher: exactly 100·(1 + larger) > 115·(1 + smaller)."""
    result: Integers = 20 * np.abs(d1 - d2) > 3 * np.minimum(d1, d2) + 3
    return result


def _reciprocal(total: Integers) -> Integers:
    """About 79000 / total: the highest of three lines that follow the curve."""
    result: Integers = np.maximum(np.maximum(600 - total, 150 - (total >> 4)), 20)
    return result


def _blend(d1: Integers, d2: Integers, p1: Integers, p2: Integers, deep: bool, crossed: bool) -> Integers:
    """Where undecided, the fifth-power weight of the rougher line is close to ½ − 2.41·|d1 − d2| / (d1 + d2)."""
    gap, total = np.abs(d1 - d2), d1 + d2
    smooth, rough = np.where(d1 > d2, p2, p1), np.where(d1 > d2, p1, p2)
    if deep:
        shift = 4 * ((total > 2047).astype(np.int32) + (total > 32767))
        bits, tilt = 10, (gap * _reciprocal(total >> shift)) >> (shift + 5)
    else:
        bits, tilt = 15, gap * _reciprocal(total)
    weight = np.where(is_decided(d1, d2), 0, (1 << bits - 1) + (tilt if crossed else -tilt))
    result: Integers = smooth + shift_rounded((rough - smooth) * weight, bits)
    return result


def _midpoint(a: Integers, b: Integers, c: Integers, d: Integers) -> Integers:
    """16 times the cubic through four samples, halfway between the inner two."""
    result: Integers = 9 * (b + c) - (a + d)
    return result


def _neighbours(doubled: Integers, kind: Pass, x: int, y: int) -> Integers:
    """For every pixel that a pass fills, the pixel at an offset from it."""
    left, top = 2 * kind.margin + kind.parity[0] + x, 2 * kind.margin + kind.parity[1] + y
    height, width = (length // 2 - 2 * kind.margin - 1 for length in doubled.shape[:2])
    return doubled[top::2, left::2][:height, :width]


def fill(window: Integers, doubled: Integers, like: Image, crossed: bool) -> Iterator[tuple[Pass, Integers, Integers]]:
    """Double the window into `doubled`, pass by pass, yielding each pass's roughness in its two directions."""
    doubled[::2, ::2] = window
    for kind in PASSES:
        roughness, midpoints = [], []
        for x, y in kind.directions:
            pairs = (
                (_neighbours(doubled, kind, u + x, v + y), _neighbours(doubled, kind, u - x, v - y))
                for u, v in kind.neighbourhood
            )
            roughness.append(sum((np.abs(ahead - behind) for ahead, behind in pairs), np.zeros((), np.int32)))
            midpoints.append(_midpoint(*(_neighbours(doubled, kind, k * x, k * y) for k in (-3, -1, 1, 3))))
        (d1, d2), (p1, p2) = roughness, midpoints
        _neighbours(doubled, kind, 0, 0)[...] = to_pixels(_blend(d1, d2, p1, p2, like.itemsize == 2, crossed), 4, like)
        yield kind, d1, d2


def _dcci(window: Integers, like: Image, crossed: bool) -> Integers:
    """The doubled window, from one doubled pixel before its reach to the end of it."""
    doubled = np.zeros((2 * window.shape[0], 2 * window.shape[1], *window.shape[2:]), np.int32)
    for _ in fill(window, doubled, like, crossed):
        pass
    return doubled[2 * DCCI_REACH - 1 : -2 * DCCI_REACH, 2 * DCCI_REACH - 1 : -2 * DCCI_REACH]


def _sharp(window: Integers, like: Image, crossed: bool) -> Integers:
    neighbours = window[:-2, 1:-1] + window[2:, 1:-1] + window[1:-1, :-2] + window[1:-1, 2:]
    doubled = _dcci(to_pixels(12 * window[1:-1, 1:-1] - neighbours, 3, like), like, crossed)
    sums = doubled[:-1, :-1] + doubled[:-1, 1:] + doubled[1:, :-1] + doubled[1:, 1:]
    blocks = sums[::2, ::2] + sums[::2, 1::2] + sums[1::2, ::2] + sums[1::2, 1::2]
    lift = 16 * window[SHARP_REACH:-SHARP_REACH, SHARP_REACH:-SHARP_REACH] - blocks
    return to_pixels(4 * sums + lift.repeat(2, 0).repeat(2, 1), 4, like)


def double_directed(source: Image, out: Image, left: int, top: int, sharp: bool, crossed: bool) -> None:
    """Double with DCCI on the origin grid or, if `sharp`, with the sharp method on the center grid."""
    height, width = out.shape[:2]
    reach = SHARP_REACH if sharp else DCCI_REACH
    window = extended(
        source, left // 2 - reach, top // 2 - reach, width // 2 + 1 + 2 * reach, height // 2 + 1 + 2 * reach
    )
    doubled = _sharp(window, out, crossed) if sharp else _dcci(window, out, crossed)[1:, 1:]
    out[...] = doubled[top % 2 :, left % 2 :][:height, :width]


def confine_doubled(source: Image, out: Image, left: int, top: int, centred: bool) -> None:
    """Hold each pixel of a doubled picture, in place, to the range of the source pixels that it lies between.

    On the center grid, the farthest of the four may widen the others' range by at most its own width on either side.
    Otherwise a small hot spot would ring at its corners.
    """
    height, width = out.shape[:2]
    window = extended(source, left // 2 - 1, top // 2 - 1, width // 2 + 3, height // 2 + 3)
    rows, columns = (
        (index // 2, index // 2 + (2 * (index % 2) - 1 if centred else index % 2))
        for index in (2 + top % 2 + np.arange(height), 2 + left % 2 + np.arange(width))
    )
    *nearest, farthest = (window.take(row, 0).take(column, 1) for row in rows for column in columns)
    low, high = np.minimum.reduce(nearest), np.maximum.reduce(nearest)
    if centred:
        farthest = farthest.clip(2 * low - high, 2 * high - low)
    out[...] = out.clip(np.minimum(low, farthest), np.maximum(high, farthest))


def double_and_filter(
    source: Image, out: Image, across: Taps, down: Taps, down_first: bool, sharp: bool, crossed: bool, *near: Near
) -> None:
    """Double, confine if there are `near` taps, and filter. The twin never holds more than a few doubled rows."""
    (left, right), (top, bottom) = (
        (int(first[0]) - origin, int(first[-1]) - origin + weights.shape[1])
        for first, weights, origin in (across, down)
    )
    doubled = np.empty((bottom - top, right - left, *source.shape[2:]), source.dtype)
    double_directed(source, doubled, left, top, sharp, crossed)
    if near and near[0] is not None:
        confine_doubled(source, doubled, left, top, sharp)
    filter_fast(doubled, out, (*across[:2], across[0][0]), (*down[:2], down[0][0]), down_first, *near)
