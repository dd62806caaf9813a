"""Takes a dark frame's light off a picture, and gives each sample a gain of its own.

A camera's levels are a power of the light, less an offset. So a gain in light is a gain of the level plus that offset,
and needs no table. Near black the curve is straight, and the offset fades. Any other curve is bent onto such a one
before the gain, and back after it.

A table of gains holds the excess of each over 1, in GAIN_BITS: int16 for 8-bit planes, and int32 for deeper ones. It
has a row for each of its plane's, or one for all.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edge.core.definitions.integers import Integers, shift_rounded, to_pixels
from edge.core.types import Image

GAIN_BITS = 12
LEAST_WIDTH = 32
"""The C twins take no row with fewer samples."""
BEND_SEGMENTS, BEND_STEPS = 16, 512
"""A bend has straight segments of equal width, over the range of the samples' bits. It is a signed byte for how far the
start of each moves, in BEND_STEPS to that range, and then one for how much further its end does. So a vector of samples
looks each up with one shuffle."""
_FRACTION = 3
_ONTO, _BACK = 0, 1


class GainCurve(NamedTuple):
    """In a picture's levels."""

    black: int
    white: int
    offset: int
    peak: int
    bends: bytes = b""
    """The bend onto the power and the one back. Empty if the curve is a power itself."""


class YuvWeights(NamedTuple):
    """In 15 fraction bits. The four that make colours are halved, and green's are negated."""

    red: int
    blue: int
    red_of_v: int
    green_of_u: int
    green_of_v: int
    blue_of_u: int
    u_of_blue: int
    v_of_red: int


def apply_gains(source: Image, out: Image, excess: Integers, curve: GainCurve) -> None:
    """A row of the table has an entry for each sample, whatever its channel."""
    levels = _widened(source).reshape(len(source), -1)
    out[...] = to_pixels(levels + _change(levels, excess, curve), _FRACTION, out).reshape(out.shape)


def apply_yuv_gains(
    source: Sequence[Image], out: Sequence[Image], excess: Sequence[Integers], curve: GainCurve, weights: YuvWeights
) -> None:
    """For YUV420 with even sides. The tables are for luma's own pixels, and for the red, green and blue of each block.

    The block's mean colour takes its three gains, which gives the new chroma. Each luma sample takes its own gain, and
    what the block's brightness has gained beyond that of a grey.
    """
    luma, u, v = map(_widened, source)
    own, *of_color = (table.astype(luma.dtype) for table in excess)
    mean = (luma[::2, ::2] + luma[::2, 1::2] + luma[1::2, ::2] + luma[1::2, 1::2]) >> 2
    blue, red = (2 * plane - ((curve.peak + 1) << _FRACTION) for plane in (u, v))
    colors = (
        mean + _times(red, weights.red_of_v),
        mean - _times(blue, weights.green_of_u) - _times(red, weights.green_of_v),
        mean + _times(blue, weights.blue_of_u),
    )
    changes = [_change(color, table, curve) for color, table in zip(colors, of_color, strict=True)]
    brighter = _luma_of(changes, weights)
    shared = brighter - _change(mean, _luma_of(of_color, weights), curve)
    results = (
        luma + shared.repeat(2, 0).repeat(2, 1) + _change(luma, own, curve),
        u + _times(changes[2] - brighter, weights.u_of_blue),
        v + _times(changes[0] - brighter, weights.v_of_red),
    )
    for plane, result in zip(out, results, strict=True):
        plane[...] = shift_rounded(result, _FRACTION).clip(0, curve.peak)


def subtract_light(source: Image, out: Image, dark: Image, light: Image, levels: Image) -> None:
    """`light` has the light of each level, in 16 bits as `dark` has, and `levels` the level of each light."""
    out[...] = levels[np.maximum(light[source], dark) - dark]


def straightened(plane: Image, curve: GainCurve) -> Image:
    """Full-range levels, bent as they are before a gain."""
    return to_pixels(_bent(_widened(plane), curve, _ONTO), _FRACTION, plane)


def _widened(plane: Image) -> Integers:
    levels: Integers = plane.astype(np.int32 if plane.itemsize == 1 else np.int64)
    return levels << _FRACTION


def _times(values: Integers, factor: Integers | int) -> Integers:
    return shift_rounded(values * factor, 15)


def _change(levels: Integers, excess: Integers, curve: GainCurve) -> Integers:
    """What a gain adds to these levels. It takes none beyond white."""
    span = (curve.white - curve.black) << _FRACTION
    above = (levels - (curve.black << _FRACTION)).clip(0, span)
    if not curve.bends:
        return _change_of_power(above, excess, curve.offset, span)
    before = _bent(above, curve, _ONTO).clip(0, span)
    after = np.maximum(before + _change_of_power(before, excess, curve.offset, span), 0)
    # The two bends are not quite inverse, and a gain of 1 must change nothing.
    return np.where(after == before, 0, np.minimum(_bent(after, curve, _BACK), span) - above)


def _change_of_power(above: Integers, excess: Integers, offset: int, span: int) -> Integers:
    lifted = above + np.minimum(2 * above, offset << _FRACTION)
    result: Integers = np.minimum(_times(lifted << (15 - GAIN_BITS), excess), span - above)
    return result


def _bent(levels: Integers, curve: GainCurve, way: int) -> Integers:
    starts, rises = np.frombuffer(curve.bends, np.int8).reshape(2, 2, BEND_SEGMENTS)[way].astype(levels.dtype)
    width = ((curve.peak + 1) << _FRACTION) // BEND_SEGMENTS
    segment, within = np.divmod(levels, width)
    result: Integers = levels + (starts[segment] * width + rises[segment] * within) // (BEND_STEPS // BEND_SEGMENTS)
    return result


def _luma_of(colors: Sequence[Integers], weights: YuvWeights) -> Integers:
    red, green, blue = colors
    result: Integers = green + _times(red - green, weights.red) + _times(blue - green, weights.blue)
    return result
