"""The network's twins against its definition, at the limits of what weights may be. Needs only NumPy."""

import numpy as np
import pytest

from edge.core import backends
from edge.core.definitions import learned
from edge.core.definitions.learned import GAIN_BITS, MAX_GAIN, MAX_WEIGHT_SUM, MIN_GAIN, SHAPES, ConvLayer
from tests.core.images import DTYPES, hard_image, pick

native = pytest.mark.skipif(not backends.NATIVE, reason="the C kernels are not built, or this processor lacks them")


def extreme_network(rng, peak):
    """Every output's weights add up to the limit on one side or both, in a few taps or spread over all."""

    def weights(count):
        row, taps = np.zeros(count, int), rng.permutation(count)[: pick(rng, (4, 8, count))].reshape(2, -1)
        for sign, side in zip(pick(rng, [(1, -1)] * 4 + [(1, 0), (0, -1)]), taps, strict=True):
            row[side] = sign * rng.multinomial(MAX_WEIGHT_SUM, np.ones(len(side)) / len(side))
        return row

    return learned.tabulated(
        [
            ConvLayer(
                np.reshape([weights(9 * inputs) for _ in range(outputs)], (outputs, 3, 3, inputs)),
                rng.choice([0, 0, 1, -7, peak, MAX_WEIGHT_SUM * peak, -MAX_WEIGHT_SUM * peak], outputs),
                rng.choice([MIN_GAIN, MIN_GAIN, 13, 32, MAX_GAIN], outputs),
            )
            for outputs, _, _, inputs in SHAPES
        ]
    )


def assert_twins_agree(source, shape, left, top, network):
    from edge.core import _native

    results = [np.zeros((*shape, *source.shape[2:]), source.dtype) for _ in range(2)]
    for kernels, out in zip((_native, learned), results, strict=True):
        kernels.refine(source, out, left, top, network)
    np.testing.assert_array_equal(*results)


@pytest.mark.parametrize("dtype", DTYPES)
def test_the_limits_rule_out_overflow(dtype):
    peak, bits = np.iinfo(dtype).max, np.iinfo(dtype).bits
    largest_sum, largest_lane = MAX_WEIGHT_SUM * peak, (1 << 2 * bits - 1) - 1
    assert largest_sum <= largest_lane
    assert largest_sum < 1 << 24, "the definition's float32 sums are exact"
    assert 2 * largest_sum * MAX_GAIN + (1 << GAIN_BITS - 1) < 1 << 31, "a sum, its bias and its gain fit 32 bits"
    assert MAX_GAIN << 15 - GAIN_BITS < 1 << 15, "a gain fits a lane as a fraction"
    assert 2 * largest_sum <= largest_lane or largest_lane * MIN_GAIN >> GAIN_BITS >= peak, "saturation is clamped away"


@native
@pytest.mark.usefixtures("each_width")
@pytest.mark.parametrize("seed", range(30))
def test_twins_agree_on_any_network_within_the_limits(seed):
    rng = np.random.default_rng(seed)
    source = hard_image(rng, DTYPES[seed % 3 // 2])[:14]
    left, top = (int(rng.integers(min(side, 4))) for side in source.shape[1::-1])
    network = extreme_network(rng, np.iinfo(source.dtype).max)
    assert_twins_agree(source, (len(source) - top, source.shape[1] - left), left, top, network)


@native
@pytest.mark.usefixtures("each_width")
@pytest.mark.parametrize("width", [2047, 2048, 2049])
def test_twins_agree_where_strips_meet(width):
    rng = np.random.default_rng(width)
    source = rng.integers(0, 256, (3, width + 1), np.uint8)
    assert_twins_agree(source, (2, width), 1, 1, extreme_network(rng, 255))
