"""The steps that a tile passes through. Each says which input a piece of its output needs, and computes that piece."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from edge.core.backends import Backend
from edge.core.checks import MAX_OUTPUT_PIXELS
from edge.core.definitions.directed import DCCI_REACH, SHARP_REACH
from edge.core.definitions.learned import FINE_REACH
from edge.core.definitions.linear import FAST_BITS, KERNEL_BITS, MAX_FAST_TAPS, PRECISE_BITS, Taps
from edge.core.grids import Axis
from edge.core.ranges import Spans, spans_within
from edge.core.scratch import OWN_SLOT, Box, scratch
from edge.core.types import Condition, Image, Size
from edge.core.weights import Kernel, Table, make_table

# A filter is refused if its first pass would be this many times the size of the job, and larger than any output.
_MAX_DETOUR = 100
# Reading less than one column in this many, it pays to pick them out.
_SPARSE = 8
# The precise kernel cannot take doubled rows as they come, so it gets those for this many of its own at a time.
_PRECISE_BAND = 64


class Stage(ABC):
    cost = 1.0
    """Rough time for each output sample, with bicubic as 1."""

    def __init__(self, in_size: Size, out_size: Size) -> None:
        self.in_size, self.out_size = in_size, out_size
        self.backend = Backend()

    @abstractmethod
    def needs(self, box: Box) -> Box:
        """The part of the input that this part of the output depends on."""

    def holds(self, box: Box) -> Box:
        """What it keeps in scratch memory of its own on the way to this part of the output."""
        return 0, 0, 0, 0

    @abstractmethod
    def run(self, source: Image, x: int, y: int, out: Image, box: Box) -> None:
        """Fill `out` with the box. `source` is the input from (x, y) on, and holds at least what the box needs."""

    def _widened(self, left: int, top: int, right: int, bottom: int, reach: int) -> Box:
        width, height = self.in_size
        return max(left - reach, 0), max(top - reach, 0), min(right + reach, width), min(bottom + reach, height)


class Doubling(Stage):
    """Twice the size by DCCI or the sharp method, less any last rows and columns that are not wanted."""

    cost = 3.0

    def __init__(self, in_size: Size, out_size: Size, sharp: bool, crossed: bool, overshoot: bool = True) -> None:
        super().__init__(in_size, out_size)
        self.sharp, self.crossed, self._overshoot = sharp, crossed, overshoot

    def needs(self, box: Box) -> Box:
        return self._widened(*_halved(box), SHARP_REACH if self.sharp else DCCI_REACH)

    def run(self, source: Image, x: int, y: int, out: Image, box: Box) -> None:
        self._double(source, x, y, out, box)
        if not self._overshoot:
            self.backend.kernels.confine_doubled(source, out, box[0] - 2 * x, box[1] - 2 * y, self.sharp)

    def _double(self, source: Image, x: int, y: int, out: Image, box: Box) -> None:
        self.backend.kernels.double_directed(source, out, box[0] - 2 * x, box[1] - 2 * y, self.sharp, self.crossed)


class FineDoubling(Doubling):
    """Sharp's doubling, corrected by the fine method's network."""

    cost = 23.0
    _condition = Condition()

    def for_condition(self, condition: Condition) -> Self:
        stage = copy.copy(self)
        stage._condition = condition
        return stage

    def needs(self, box: Box) -> Box:
        return super().needs(self.holds(box))

    def holds(self, box: Box) -> Box:
        left, top, right, bottom = self._widened(*_halved(box), FINE_REACH)
        return 2 * left, 2 * top, 2 * right, 2 * bottom

    def _double(self, source: Image, x: int, y: int, out: Image, box: Box) -> None:
        from edge.core.network import network_for  # Only fine pays for loading it.

        around = self.holds(box)
        doubled = scratch.take(OWN_SLOT, around, source)
        super()._double(source, x, y, doubled, around)
        network = network_for(self._condition.deviation, (1 << 8 * source.itemsize) - 1, self._condition.origin)
        self.backend.kernels.refine(doubled, out, box[0] - around[0], box[1] - around[1], network)


def _halved(box: Box) -> Box:
    left, top, right, bottom = box
    return left // 2, top // 2, (right + 1) // 2, (bottom + 1) // 2


class Filter(Stage):
    """A separable filter from a table for each axis. With `radii`, a pass keeps to the range of the samples so near."""

    def __init__(self, axes: tuple[Axis, Axis], kernels: tuple[Kernel, Kernel], radii: Sequence[Fraction] = ()) -> None:
        across, down = axes
        super().__init__((across.source, down.source), (across.target, down.target))
        self._plan = tuple(zip(axes, kernels, strict=True))
        # The slower pass, along the rows, goes where there are fewer of them.
        self.down_first = down.step >= 1
        self.cost = max(1.0, float(across.step * down.step))
        self._has_few_taps = max(kernel.radius for kernel in kernels) <= MAX_FAST_TAPS // 2
        if not self._has_few_taps:
            _check_detour(across, down)
        self._tables = self._make_tables(FAST_BITS) if self._has_few_taps else self._precise
        self._near = list(map(_near_taps, axes, radii, self._tables))

    def _make_tables(self, bits: int) -> list[Table]:
        return [make_table(axis, kernel, bits) for axis, kernel in self._plan]

    @cached_property
    def _precise(self) -> list[Table]:
        return self._make_tables(PRECISE_BITS)

    @cached_property
    def _fast_suits_16_bits(self) -> bool:
        """Whether 14-bit weights cost at most 1/4096 of the samples' range. In 8 bits they are always close enough."""
        errors, gains = [], []
        for fast, precise in zip(self._tables, self._precise, strict=True):
            rounding = (fast.weights.astype(np.int64) << (PRECISE_BITS - FAST_BITS)) - precise.weights
            errors.append(int(np.abs(rounding).sum(axis=1).max()))
            gains.append(int(np.abs(precise.weights).sum(axis=1, dtype=np.int64).max()))
        return (errors[0] * gains[1] + errors[1] * gains[0]) // 2 <= (1 << 2 * PRECISE_BITS) // 4096

    def needs(self, box: Box) -> Box:
        left, top, right, bottom = box
        across, down = self._tables
        return (
            across.first.item(left),
            down.first.item(top),
            across.first.item(right - 1) + across.weights.shape[1],
            down.first.item(bottom - 1) + down.weights.shape[1],
        )

    def is_fast(self, source: Image) -> bool:
        return self._has_few_taps and (source.itemsize == 1 or self._fast_suits_16_bits)

    def taps(self, x: int, y: int, box: Box, fast: bool) -> tuple[Taps, Taps, Sequence[Spans]]:
        """The kernels' tables for a box, from a source that begins at (x, y): across, down, and any near taps."""
        left, top, right, bottom = box
        across, down = self._tables if fast else self._precise
        return (
            (across.first[left:right], across.weights[left:right], x),
            (down.first[top:bottom], down.weights[top:bottom], y),
            (self._near[0][left:right], self._near[1][top:bottom]) if self._near else (),
        )

    def run(self, source: Image, x: int, y: int, out: Image, box: Box) -> None:
        fast = self.is_fast(source)
        columns, rows, near = self.taps(x, y, box, fast)
        if fast:
            self.backend.kernels.filter_fast(source, out, columns, rows, self.down_first, *near)
            return
        left, top, right, bottom = self.needs(box)
        source = source[top - y : bottom - y, left - x : right - x]
        self._run_precisely(source, out, (*columns[:2], left), (*rows[:2], top), near)

    def _run_precisely(self, source: Image, out: Image, columns: Taps, rows: Taps, near: Sequence[Spans]) -> None:
        if columns[1].shape[1] * _SPARSE < self._plan[0][0].step:
            source, columns = _gathered(source, columns)
        if near and not self.down_first and self.in_size[1] > 1:
            # Held to ranges, the two orders give different pictures, and one call always goes down first.
            between = np.empty((len(source), *out.shape[1:]), out.dtype)
            self.backend.kernels.filter_precise(source, between, columns, _unchanged(len(source)), near[0])
            self.backend.kernels.filter_precise(between, out, _unchanged(out.shape[1]), rows, None, near[1])
        elif self.in_size[1] > 1:
            self.backend.kernels.filter_precise(source, out, columns, rows, *near)
        else:  # Every row comes out the same.
            self.backend.kernels.filter_precise(
                source, out[:1], columns, (rows[0][:1], rows[1][:1], rows[2]), *near[:1]
            )
            out[1:] = out[:1]


def _unchanged(length: int) -> Taps:
    return np.arange(length, dtype=np.int32), np.full((length, 1), 1 << PRECISE_BITS, np.int32), 0


def _near_taps(axis: Axis, radius: Fraction, table: Table) -> Spans:
    near = spans_within(axis, radius) - table.first[:, None]
    before = table.weights.shape[1] // 2 - 1
    if radius == 1 and before > 0:
        # An output that lies on a sample equals it anyway, and the kernels are quickest with the middle two taps.
        near[(near == before).all(axis=1), 1] += 1
    return near


def _check_detour(across: Axis, down: Axis) -> None:
    """The precise kernel filters down first, and the other order would round differently."""
    width = min(across.source, math.ceil(across.footprint * across.target))
    between = width * down.target if down.source > 1 else 0
    if between > max(MAX_OUTPUT_PIXELS, _MAX_DETOUR * (across.source * down.source + across.target * down.target)):
        raise ValueError(
            f"scaling {width}x{down.source} to {across.target}x{down.target} would pass through {between // 10**6:,}"
            f" megapixels; scale to {across.target}x{down.source} first, and then to the full height"
        )


def _gathered(source: Image, columns: Taps) -> tuple[Image, Taps]:
    """Only the columns that are read, since the precise kernel would also filter those between them."""
    first, weights, origin = columns
    taps = weights.shape[1]
    read = (first[:, None] - origin + np.arange(taps)).ravel()
    return np.ascontiguousarray(source[:, read]), (np.arange(0, len(read), taps, dtype=np.int32), weights, 0)


class FilteredDoubling(Stage):
    """A doubling whose rows stream straight into the filter that follows it."""

    def __init__(self, doubling: Doubling, finish: Filter) -> None:
        super().__init__(doubling.in_size, finish.out_size)
        self._doubling, self._finish = doubling, finish
        left, top, right, bottom = finish.needs((0, 0, *finish.out_size))
        self.cost = finish.cost + doubling.cost * (right - left) * (bottom - top) / math.prod(self.out_size)

    def needs(self, box: Box) -> Box:
        return self._doubling.needs(self._finish.needs(box))

    def holds(self, box: Box) -> Box:
        return super().holds(box) if self.backend.is_native else self._finish.needs(box)

    def run(self, source: Image, x: int, y: int, out: Image, box: Box) -> None:
        doubling, finish = self._doubling, self._finish
        if finish.is_fast(source):
            columns, rows, near = finish.taps(2 * x, 2 * y, box, fast=True)
            how = finish.down_first, doubling.sharp, doubling.crossed
            self.backend.kernels.double_and_filter(source, out, columns, rows, *how, *near)
            return
        left, top, right, bottom = box
        for row in range(top, bottom, _PRECISE_BAND):
            band = left, row, right, min(row + _PRECISE_BAND, bottom)
            around = finish.needs(band)
            doubled = scratch.take(OWN_SLOT, around, source)
            doubling.run(source, x, y, doubled, around)
            finish.run(doubled, *around[:2], out[row - top : band[3] - top], band)


class BilinearDoubling(Filter):
    """Bilinear at 2× on the center grid, which has a kernel of its own for 8-bit grey."""

    def run(self, source: Image, x: int, y: int, out: Image, box: Box) -> None:
        if source.itemsize == 1 and source.ndim == 2:
            self.backend.kernels.double_bilinear(source, out, box[0] - 2 * x, box[1] - 2 * y)
        else:
            super().run(source, x, y, out, box)


class Copying(Stage):
    """What every filter comes to where each output lies on a sample."""

    cost = 0.2

    def needs(self, box: Box) -> Box:
        return box

    def run(self, source: Image, x: int, y: int, out: Image, box: Box) -> None:
        out[...] = source[box[1] - y : box[3] - y, box[0] - x : box[2] - x]


class Binning(Stage):
    """Half the size by the mean of each 2×2 block."""

    def needs(self, box: Box) -> Box:
        left, top, right, bottom = box
        return 2 * left, 2 * top, 2 * right, 2 * bottom

    def run(self, source: Image, x: int, y: int, out: Image, box: Box) -> None:
        self.backend.kernels.bin_blocks(source[2 * box[1] - y :, 2 * box[0] - x :], out)


class Halving(Stage):
    """One level of decimation with any square kernel."""

    def __init__(self, in_size: Size, kernel: NDArray[np.float64]) -> None:
        super().__init__(in_size, ((in_size[0] + 1) // 2, (in_size[1] + 1) // 2))
        self.cost = float(kernel.size)
        # Reversed, since a convolution is asked for. Rounding the running sum keeps the total at exactly one.
        sums = kernel[::-1, ::-1].cumsum()
        self._weights = (
            np.diff(np.rint(sums / sums[-1] * (1 << KERNEL_BITS)), prepend=0).astype(np.int32).reshape(kernel.shape)
        )

    def needs(self, box: Box) -> Box:
        left, top, right, bottom = box
        return self._widened(2 * left, 2 * top, 2 * right - 1, 2 * bottom - 1, len(self._weights) // 2)

    def run(self, source: Image, x: int, y: int, out: Image, box: Box) -> None:
        self.backend.kernels.halve(source, out, 2 * box[0] - x, 2 * box[1] - y, self._weights)
