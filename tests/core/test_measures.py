import math

import cv2
import numpy as np
import pytest
import skimage.metrics

import edge


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("shape", [(1, 1), (700, 501), (40, 30, 3)])
def test_measures_agree_with_scikit_image_and_opencv(shape, dtype):
    a, b = np.random.default_rng(2).integers(0, np.iinfo(dtype).max, (2, *shape), dtype, endpoint=True)
    assert edge.mse(a, b) == pytest.approx(skimage.metrics.mean_squared_error(a, b), rel=1e-6)
    assert edge.psnr(a, b) == pytest.approx(skimage.metrics.peak_signal_noise_ratio(a, b), rel=1e-6)
    assert np.array_equal(edge.difference(a, b), cv2.absdiff(a, b)[: len(a)])


def test_the_largest_difference_does_not_wrap_around():
    black, white = np.zeros((600, 600), np.uint16), np.full((600, 600), 65535, np.uint16)
    assert np.array_equal(edge.difference(black, white), white)
    assert (edge.mse(black, white), edge.psnr(black, white)) == (65535**2, 0)


def test_equal_images_have_infinite_psnr():
    image = np.ones((3, 3), np.uint8)
    assert (edge.mse(image, image), edge.psnr(image, image)) == (0, math.inf)


@pytest.mark.parametrize("measure", [edge.mse, edge.psnr, edge.difference])
def test_unlike_images_are_refused(measure):
    image = np.zeros((4, 4), np.uint8)
    with pytest.raises(ValueError, match="same shape"):
        measure(image, image[:1])
    with pytest.raises(TypeError, match="same type"):
        measure(image, image.astype(np.uint16))
    with pytest.raises(TypeError, match="uint8 or uint16"):
        measure(image, image / 2)
