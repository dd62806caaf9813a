"""What the kernels that merge frames have in common.

They work on fixed-point planes: pixels with FRACTION more bits, in a signed type twice as wide. A plane is made of
whole cells, and so is the box that a call fills. Reads beyond a plane repeat its border. Weights have 15 fraction bits.
"""

from typing import Any

import numpy as np

from edge.core.definitions.integers import Integers, extended, shift_rounded

FRACTION = 5
BLOCK = 8
CELL = 16, 8
"""Two blocks, side by side."""
WHOLE = 32767
"""One, as nearly as a weight can be."""

Box = tuple[int, int, int, int]


def times(values: Integers, weight: Any) -> Integers:
    return shift_rounded(values.astype(np.int64) * weight, 15).astype(values.dtype)


def white(plane: Integers) -> int:
    return ((1 << 4 * plane.itemsize) - 1) << FRACTION


def part(plane: Integers, box: Box, factor: int = 1) -> Integers:
    left, top, right, bottom = (factor * side for side in box)
    return plane[top:bottom, left:right]


def doubled_box(box: Box) -> Box:
    return 2 * box[0], 2 * box[1], 2 * box[2], 2 * box[3]


def around(plane: Integers, box: Box, reach: int) -> Integers:
    left, top, right, bottom = box
    window = extended(plane, left - reach, top - reach, right - left + 2 * reach, bottom - top + 2 * reach)
    return window.astype(plane.dtype)


def blocks(table: Integers, box: Box) -> Integers:
    left, top, right, bottom = (edge // BLOCK for edge in box)
    return table[top:bottom, left:right]


def spread(values: Integers, side: int) -> Integers:
    return values.repeat(side, 0).repeat(side, 1)


def mean_of_four(plane: Integers) -> Integers:
    """In two steps whose roundings cancel, and whose sums fit the plane's type."""
    pairs = (plane[:, ::2] + plane[:, 1::2]) >> 1
    return shift_rounded(pairs[::2] + pairs[1::2], 1)
