"""Moves a plane by a fraction of a pixel, with no plan to make first."""

from fractions import Fraction
from functools import cache, lru_cache
from typing import Any

import numpy as np

from edge.core.definitions.linear import FAST_BITS
from edge.core.grids import Axis
from edge.core.types import Image, Point
from edge.core.weights import Table, kernel_for, make_table

PHASES = 16
"""To a pixel."""
SHORTEST_SIDE, _MIDDLE = 8, 3


def slide(plane: Image, out: Image, by: Point, method: str, kernels: Any) -> None:
    """Each pixel of `out` is the one that lies `by` further across and down. Near the border they repeat."""
    (height, width), table, taps = plane.shape, _by_phase(method), []
    for length, distance in (width, by[0]), (height, by[1]):
        whole, phase = divmod(round(distance * PHASES), PHASES)
        first = _firsts(length, whole + table.first.item(phase) - _MIDDLE, table.weights.shape[1])
        taps.append((first, table.weights[phase : phase + 1].repeat(length, 0), 0))
    kernels.filter_fast(plane, out, *taps, True)


@lru_cache(maxsize=128)
def _firsts(length: int, start: int, taps: int) -> Image:
    return np.minimum(np.maximum(np.arange(start, start + length, dtype=np.int32), 0), length - taps)


@cache
def _by_phase(method: str) -> Table:
    axis = Axis(SHORTEST_SIDE, PHASES, Fraction(_MIDDLE), Fraction(1, PHASES), Fraction(1))
    return make_table(axis, kernel_for(method, axis, -0.75, False), FAST_BITS)
