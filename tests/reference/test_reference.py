"""The float reference against plain per-pixel loops, Pillow and SciPy."""

import itertools
from functools import cache

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from edge import reference
from edge.core.checks import GRIDS
from tests.core.images import noise
from tests.support import photograph

PILLOW = {"bilinear": Image.BILINEAR, "bicubic": Image.BICUBIC, "lanczos": Image.LANCZOS}
PATCH = photograph("camera", grey=True)[150:157, 240:248]


def repeated(image):
    height, width = image.shape
    return lambda x, y: float(image[min(max(y, 0), height - 1), min(max(x, 0), width - 1)])


def tabulate(pixel, width, height):
    return np.array([[pixel(x, y) for x in range(width)] for y in range(height)])


def plain_dcci(source, crossed=False):
    """The doubled image as a function of any x and y."""

    @cache
    def pixel(x, y):
        if x % 2 == y % 2 == 0:
            return source(x // 2, y // 2)
        if x % 2 == y % 2:
            lines, around = [(1, -1), (1, 1)], list(itertools.product((-2, 0, 2), repeat=2))
        else:
            lines, around = (
                [(1, 0), (0, 1)],
                [(0, 0), (0, 2), (0, -2), (2, 0), (-2, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)],
            )
        d1, d2 = (
            sum(abs(pixel(x + u + i, y + v + j) - pixel(x + u - i, y + v - j)) for u, v in around) for i, j in lines
        )
        p1, p2 = (
            sum(w * pixel(x + k * i, y + k * j) for k, w in [(-3, -1), (-1, 9), (1, 9), (3, -1)]) / 16 for i, j in lines
        )
        w1, w2 = (1 / (1 + d**5) for d in ((d2, d1) if crossed else (d1, d2)))
        if 100 * (1 + d1) > 115 * (1 + d2):
            w1 = 0
        if 100 * (1 + d2) > 115 * (1 + d1):
            w2 = 0
        return min(max((w1 * p1 + w2 * p2) / (w1 + w2), 0), 255)

    return pixel


@pytest.mark.parametrize("crossed", [False, True])
@pytest.mark.parametrize("image", [PATCH, noise((6, 7)), noise((1, 3)), noise((1, 1))])
def test_dcci_against_loops(image, crossed):
    expected = tabulate(plain_dcci(repeated(image), crossed), 2 * image.shape[1] - 1, 2 * image.shape[0] - 1)
    np.testing.assert_allclose(reference.dcci(image, crossed), expected, atol=1e-9)


@pytest.mark.parametrize("image", [PATCH, noise((6, 7))])
def test_sharp_against_loops(image):
    source = repeated(image)

    def sharpened(x, y):
        sides = source(x - 1, y) + source(x + 1, y) + source(x, y - 1) + source(x, y + 1)
        return min(max((12 * source(x, y) - sides) / 8, 0), 255)

    doubled, square = plain_dcci(sharpened), [(0, 0), (0, 1), (1, 0), (1, 1)]

    def shifted(x, y):
        return sum(doubled(x - i, y - j) for i, j in square) / 4

    def pixel(x, y):
        mean = sum(shifted(x // 2 * 2 + i, y // 2 * 2 + j) for i, j in square) / 4
        return min(max(shifted(x, y) + source(x // 2, y // 2) - mean, 0), 255)

    np.testing.assert_allclose(
        reference.resize(image, 2), tabulate(pixel, 2 * image.shape[1], 2 * image.shape[0]), atol=1e-9
    )


def positions(grid, n, count):
    i = np.arange(count)
    return {"center": (i + 0.5) * n / count - 0.5, "corner": i * (n - 1) / (count - 1), "origin": i * n / count}[grid]


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("size", [(31, 17), (5, 4)])
def test_bilinear_against_scipy(grid, size):
    image = noise((9, 13))
    places = np.meshgrid(positions(grid, 9, size[1]), positions(grid, 13, size[0]), indexing="ij")
    expected = ndimage.map_coordinates(image.astype(float), places, order=1, mode="nearest")
    np.testing.assert_allclose(
        reference.resize(image, size=size, method="bilinear", grid=grid, antialias=False), expected, atol=1e-9
    )


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("method", ["nearest", "bicubic", "lagrange"])
def test_one_row_against_loops(method, grid):
    row, a = noise((1, 9)), -0.75
    sample = repeated(row)

    def value(p):
        x, t = int(np.floor(p)), p % 1
        if method == "nearest":
            return sample(x + (grid != "origin" and t >= 0.5), 0)
        four = [sample(x + k, 0) for k in (-1, 0, 1, 2)]
        if method == "lagrange":
            return np.polyval(np.polyfit([-1, 0, 1, 2], four, 3), t)
        # Keys' cubic is the Hermite spline whose slopes are −a times the central differences.
        slopes = -a * (four[2] - four[0]), -a * (four[3] - four[1])
        return (
            four[1]
            + (four[2] - four[1]) * t * t * (3 - 2 * t)
            + slopes[0] * t * (1 - t) ** 2
            - slopes[1] * t * t * (1 - t)
        )

    result = reference.resize(row, size=(22, 1), method=method, grid=grid, a=a)
    np.testing.assert_allclose(result[0], [value(p) for p in positions(grid, 9, 22)], atol=1e-9)


@pytest.mark.parametrize("method", PILLOW)
@pytest.mark.parametrize("size", [(150, 131), (23, 30)])
def test_against_pillow_away_from_the_border(method, size):
    image = noise((64, 60))
    expected = np.asarray(Image.fromarray(image.astype(np.float32)).resize(size, PILLOW[method]))
    np.testing.assert_allclose(
        reference.resize(image, size=size, method=method)[8:-8, 8:-8], expected[8:-8, 8:-8], atol=1e-3
    )


def test_area_is_the_mean_over_the_footprint():
    image = noise((6, 10))
    expected = image.repeat(4, 0).repeat(15, 1).reshape(4, 6, 15, 10).mean(axis=(1, 3))
    np.testing.assert_allclose(reference.resize(image, size=(15, 4), method="area"), expected, atol=1e-9)


def test_decimation_against_scipy():
    image, kernel = noise((13, 18)), np.arange(25).reshape(5, 5) / 300
    expected = ndimage.convolve(image.astype(float), kernel, mode="nearest")[::2, ::2]
    np.testing.assert_allclose(reference.decimate(image, 1, kernel), expected, atol=1e-9)
