"""The kernels whose output is a weighted sum."""

from collections.abc import Iterator

import numpy as np

from edge.core.definitions.integers import Integers, extended, extremes, shift_rounded, to_pixels
from edge.core.types import Image

FAST_BITS = 14
MAX_FAST_TAPS = 16
PRECISE_BITS = 30
KERNEL_BITS = 22
_PRECISE_FRACTION = 8

Taps = tuple[Integers, Integers, int]
"""First indices, weights, and the index of the source's first sample."""
Near = Integers | None
"""For each output, the first and last of the taps whose range it is held to."""


def _products(samples: Integers, table: Taps, axis: int) -> Iterator[Integers]:
    """Each tap's samples times its weights."""
    first, weights, origin = table
    along = (slice(None),) + (None,) * (samples.ndim - 1 - axis)
    for tap in range(weights.shape[1]):
        yield samples.take(first - origin + tap, axis) * weights[:, tap][along]


def _total(terms: Iterator[Integers]) -> Integers:
    return sum(terms, next(terms))


def _held(sums: Integers, samples: Integers, table: Taps, near: Near, axis: int, more_bits: int) -> Integers:
    """The sums, which have `more_bits` fraction bits than the samples, within the range of their near taps."""
    if near is None:
        return sums
    spans = table[0][:, None] - table[2] + near
    low, high = (extremes(pick, samples, spans, axis).astype(sums.dtype) for pick in (np.minimum, np.maximum))
    low, high = (bound << more_bits if more_bits > 0 else bound >> -more_bits for bound in (low, high))
    result: Integers = sums.clip(low, high)
    return result


def _window(source: Image, across: Taps, down: Taps) -> tuple[Image, Taps, Taps]:
    """Only the part of the source that the tables read."""
    columns, rows = (
        slice(first[0] - origin, first[-1] - origin + weights.shape[1]) for first, weights, origin in (across, down)
    )
    return source[rows, columns], (*across[:2], across[0][0]), (*down[:2], down[0][0])


def filter_fast(
    source: Image,
    out: Image,
    across: Taps,
    down: Taps,
    down_first: bool,
    near_across: Near = None,
    near_down: Near = None,
) -> None:
    """Separable filtering with 14-bit weights, in lanes twice as wide as a pixel."""
    source, across, down = _window(source, across, down)
    passes = [(down, near_down, 0), (across, near_across, 1)][:: 1 if down_first else -1]
    samples = source.astype(np.int32)
    if source.itemsize == 1:
        # 16-bit lanes keep the upper half of each product: 7 fraction bits become 6, then 5.
        samples <<= 7
        for table, near, axis in passes:
            sums = _total(shift_rounded(product, 15) for product in _products(samples, table, axis))
            samples = _held(sums, samples, table, near, axis, -1)
        out[...] = to_pixels(samples, 5, out)
    else:
        for table, near, axis in passes:
            sums = shift_rounded(_total(_products(samples, table, axis)), FAST_BITS)
            samples = _held(sums, samples, table, near, axis, 0)
        out[...] = to_pixels(samples, 0, out)


def filter_precise(
    source: Image, out: Image, across: Taps, down: Taps, near_across: Near = None, near_down: Near = None
) -> None:
    """Separable filtering with 30-bit weights and 64-bit sums."""
    source, across, down = _window(source, across, down)
    rows = _total(_products(source, (down[0], down[1].astype(np.int64), down[2]), 0))
    rows = shift_rounded(rows, PRECISE_BITS - _PRECISE_FRACTION)
    rows = _held(rows, source, down, near_down, 0, _PRECISE_FRACTION)
    sums = _held(_total(_products(rows, across, 1)), rows, across, near_across, 1, PRECISE_BITS)
    out[...] = to_pixels(sums, PRECISE_BITS + _PRECISE_FRACTION, out)


def double_bilinear(source: Image, out: Image, left: int, top: int) -> None:
    """Bilinear at 2× on the center grid. In 8 bits, filter_fast gives the same bytes more slowly."""
    height, width = out.shape[:2]
    samples = extended(source, left // 2 - 1, top // 2 - 1, width // 2 + 3, height // 2 + 3)
    for axis, index in enumerate((top % 2 + np.arange(height), left % 2 + np.arange(width))):
        near = index // 2 + 1
        samples = 3 * samples.take(near, axis) + samples.take(near + 2 * (index % 2) - 1, axis)
    out[...] = shift_rounded(samples, 4)


def bin_blocks(source: Image, out: Image) -> None:
    """The mean of each 2×2 block."""
    samples = source[: 2 * out.shape[0], : 2 * out.shape[1]].astype(np.int32)
    out[...] = shift_rounded(samples[::2, ::2] + samples[::2, 1::2] + samples[1::2, ::2] + samples[1::2, 1::2], 2)


def halve(source: Image, out: Image, left: int, top: int, weights: Integers) -> None:
    """Correlate with a square kernel at every second pixel. Here `left` and `top` are source pixels."""
    height, width = out.shape[:2]
    side = len(weights)
    window = extended(source, left - side // 2, top - side // 2, 2 * width + side, 2 * height + side).astype(np.int64)
    products = (window[j::2, i::2][:height, :width] * int(weight) for (j, i), weight in np.ndenumerate(weights))
    out[...] = to_pixels(_total(products), KERNEL_BITS, out)


def remap(source: Image, out: Image, xs: Integers, ys: Integers, fraction_bits: int) -> None:
    """Read the source bilinearly at fixed-point positions, all of which lie inside it."""
    bits = 11 if source.itemsize == 1 else 16

    def split(positions: Integers, length: int) -> tuple[Integers, Integers]:
        pixels = np.minimum(positions >> fraction_bits, length - 2)
        weights = (positions - (pixels << fraction_bits)).astype(np.int64) << bits >> fraction_bits
        return pixels, weights.reshape(weights.shape + (1,) * (source.ndim - 2))

    def mix(a: Integers, b: Integers, weight: Integers) -> Integers:
        result: Integers = a * ((1 << bits) - weight) + b * weight
        return result

    (x, across), (y, down) = split(xs, source.shape[1]), split(ys, source.shape[0])
    upper, lower = (mix(source[row, x], source[row, x + 1], across) for row in (y, y + 1))
    out[...] = shift_rounded(mix(upper, lower, down), 2 * bits)
