"""Any valid call of the kernels that apply a flat and a dark."""

import numpy as np

from edge.core.definitions.gains import BEND_SEGMENTS, GAIN_BITS, GainCurve, YuvWeights
from tests.core.images import CHANNELS, pick

KERNELS = "apply_gains", "apply_yuv_gains", "subtract_light"
_WEIGHTS = (
    YuvWeights(9798, 3736, 22970, 5638, 11700, 29032, 18492, 23372),
    YuvWeights(8608, 1943, 23621, 2636, 9152, 30137, 17814, 22728),
)


def _any_bend(rng):
    knots = rng.integers(-128, 128, BEND_SEGMENTS + 1) >> pick(rng, (0, 3))
    return np.concatenate([knots[:-1], np.diff(knots).clip(-128, 127)]).astype(np.int8).tobytes()


def any_gains_call(rng, name):
    """The source, an `out` for it, and the other arguments."""
    bits = pick(rng, (8, 8, 10, 16))
    peak, dtype, lanes = 2**bits - 1, *((np.uint8, np.int16) if bits == 8 else (np.uint16, np.int32))
    height, width = pick(rng, (1, 2, 5)), pick(rng, (32, 33, 47, 131, 256, 301))
    black, white = pick(rng, ((0, peak), (16 << bits - 8, 235 << bits - 8)))
    curve = GainCurve(black, white, pick(rng, (0, peak // 18, peak // 10)), peak)
    curve = curve._replace(bends=pick(rng, (b"", _any_bend(rng) + _any_bend(rng))))

    def between(low, high, shape, dtype):
        if rng.random() < 0.3:
            return rng.choice([low, high], shape).astype(dtype)
        return rng.integers(low, high, shape, dtype, endpoint=True)

    def table(rows, columns):
        one = 1 << GAIN_BITS
        return between(-one, pick(rng, (one, 7 * one - 1)), (pick(rng, (rows, 1)), columns), lanes)

    if name == "apply_yuv_gains":
        shapes = [(2 * height, 2 * width), *[(height, width)] * 3]
        source = [between(0, peak, shape, dtype) for shape in shapes[:3]]
        return source, list(map(np.empty_like, source)), ([table(*each) for each in shapes], curve, pick(rng, _WEIGHTS))
    source = between(0, peak, (height, width, *pick(rng, CHANNELS)), dtype)
    if name == "apply_gains":
        return source, np.empty_like(source), (table(height, source[0].size), curve)
    dark, light = (between(0, 65535, shape, np.uint16) for shape in (source.shape, 256**source.itemsize))
    return source, np.empty_like(source), (dark, light, between(0, peak, 65536, dtype))
