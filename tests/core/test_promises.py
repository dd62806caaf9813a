"""The worked examples, and what holds for every method."""

import numpy as np
import pytest

import edge
from edge import reference
from edge.core.checks import GRIDS, METHODS
from edge.core.directions import Direction, direction_map
from tests.core.images import DTYPES, hard_image, largest_gap, noise, rounded


@pytest.mark.parametrize("resize", [edge.resize, reference.resize])
def test_nearest_fills_blocks(resize):
    image = np.array([[1, 2], [3, 4]], np.uint8)
    np.testing.assert_array_equal(resize(image, 3, method="nearest"), np.kron(image, np.ones((3, 3))))


def test_bilinear_on_the_corner_grid_is_a_plane():
    image, (y, x) = np.arange(1, 10, dtype=np.uint8).reshape(3, 3), np.mgrid[:9, :9]
    expected, options = 1 + 0.25 * x + 0.75 * y, {"method": "bilinear", "grid": "corner"}
    np.testing.assert_allclose(reference.resize(image, 3, **options), expected)
    np.testing.assert_array_equal(edge.resize(image, 3, **options), rounded(expected, image))


def test_lagrange_follows_the_polynomial():
    samples, x = np.array([[4, 1, 3, 5]], np.uint8), np.linspace(2, 3, 11)
    expected, options = -5 / 6 * x**3 + 15 / 2 * x**2 - 59 / 3 * x + 17, {"method": "lagrange", "grid": "corner"}
    np.testing.assert_allclose(reference.resize(samples, size=(31, 1), **options)[0, 10:21], expected)
    assert largest_gap(edge.resize(samples * 50, size=(31, 1), **options)[0, 10:21], 50 * expected) <= 0.6


@pytest.mark.parametrize("resize", [edge.resize, reference.resize])
@pytest.mark.parametrize("method", ["bilinear", "bicubic", "dcci"])
@pytest.mark.parametrize("dtype", DTYPES)
def test_three_to_five_keeps_the_source(dtype, method, resize):
    for seed in range(20):
        image = noise((3, 3), dtype, seed)
        np.testing.assert_array_equal(resize(image, size=(5, 5), method=method, grid="corner")[::2, ::2], image)


def test_the_kernel_of_one_subsamples():
    image = noise((9, 14, 3))
    np.testing.assert_array_equal(edge.decimate(image, 2, [[1]]), image[::4, ::4])


@pytest.mark.parametrize("seed", range(60))
def test_sharp_blocks_average_to_the_source(seed):
    image = hard_image(np.random.default_rng(seed))
    height, width = image.shape[:2]
    blocks = edge.resize(image, 2).reshape(height, 2, width, 2, *image.shape[2:])
    unclipped = ((blocks > 0) & (blocks < np.iinfo(image.dtype).max)).all(axis=(1, 3))
    assert (np.abs(blocks.mean(axis=(1, 3)) - image)[unclipped] <= 0.5).all()


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("method", METHODS)
def test_flat_stays_flat(method, grid):
    for levels in np.array([0, 1, 127, 255], np.uint8), np.array([0, 40001, 65534, 65535], np.uint16):
        for scale in (2, 1.37, 5, 0.26, 0.5, 0.04, (3, 0.3)):
            assert (edge.resize(np.tile(levels, (50, 54, 1)), scale, method=method, grid=grid) == levels).all()


@pytest.mark.parametrize("grid", ["center", "corner"])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("count", [80, 60, 120, 160, 24, 8])
def test_a_symmetric_shape_stays_centred(method, grid, count):
    if (method, grid, count) == ("nearest", "center", 60):
        pytest.skip("every third output lies halfway between two samples, and must take one of them")
    y, x = np.mgrid[:40, :40] - 19.5
    disc = (255 * (12.3 - np.hypot(x, y)).clip(0, 1)).astype(np.uint8)
    result = edge.resize(disc, size=(count, count), method=method, grid=grid).astype(float)
    # Trained weights are not quite symmetric, so fine is held to a hundredth of a source pixel.
    allowed = 0.01 * (max(count / 40, 1) if method == "fine" else 1)
    for profile in result.sum(0), result.sum(1):
        assert np.average(np.arange(count), weights=profile) == pytest.approx((count - 1) / 2, abs=allowed)


@pytest.mark.parametrize("method", METHODS)
def test_the_same_size_changes_nothing(method):
    image = noise((9, 70))
    np.testing.assert_array_equal(edge.resize(image, 1, method=method), image)


def test_dcci_is_the_origin_grid_less_its_last_row_and_column():
    image = noise((9, 14))
    np.testing.assert_array_equal(edge.dcci(image), edge.resize(image, 2, method="dcci", grid="origin")[:-1, :-1])


def test_directions_follow_the_edges():
    y, x = np.mgrid[:20, :20]
    for ramp, sites, expected in [
        (x + y, np.s_[11:28:2, 11:28:2], Direction.RISING),
        (x - y + 20, np.s_[11:28:2, 11:28:2], Direction.FALLING),
        (y, np.s_[10:28:2, 11:28:2], Direction.HORIZONTAL),
        (x, np.s_[11:28:2, 10:28:2], Direction.VERTICAL),
        (0 * x, np.s_[1::2], Direction.BLEND),
        (x, np.s_[::2, ::2], Direction.SOURCE),
    ]:
        assert (direction_map((5 * ramp).astype(np.uint8))[sites] == expected).all()
