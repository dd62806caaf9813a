"""Floats, signed and big-endian samples, which reach the kernels as 16 bits."""

import warnings

import cv2
import numpy as np
import pytest

import edge
from edge.core.checks import METHODS
from tests.core.images import noise
from tests.support import photograph

KINDS = ["<f4", "<f8", "<i2", ">f4", ">f8", ">i2", ">u2"]
SCENE = photograph("camera", grey=True)[100:148, 200:264]
CELSIUS = SCENE / 255 * 41 - 5


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", ["nearest", "bicubic", "sharp"])
@pytest.mark.parametrize("channels", [(), (1,), (3,)])
def test_the_result_has_the_type_and_the_picture_of_the_input(kind, method, channels):
    image = np.multiply.outer(SCENE * 50.0 + 9000, np.ones(channels)).astype(kind)
    scaler, out = edge.Scaler((64, 48), (96, 72), method), np.empty((72, 96, *channels), kind)
    result = edge.resize(image, 1.5, method=method)
    assert result.dtype == image.dtype and scaler(image, out) is out and np.array_equal(out, result)
    streamed = list(scaler.rows(np.array_split(image, 5)))
    assert {block.dtype for block in streamed} == {image.dtype}
    expected = edge.reference.resize(image.astype(np.uint16), 1.5, method=method)
    for found in result, np.concatenate(streamed):
        assert 20 * np.log10(np.ptp(image) / max(np.sqrt(np.mean((found - expected) ** 2)), 1e-9)) >= 55


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("image", [CELSIUS, noise((48, 64)) % 2 * 1e-6, CELSIUS + 1000])
def test_floats_are_within_the_stated_error_of_opencv_overshoot_included(dtype, image):
    image = image.astype(dtype)
    expected = cv2.resize(image.astype(np.float64), None, fx=3, fy=3, interpolation=cv2.INTER_CUBIC)
    assert np.abs(edge.resize(image, 3, method="bicubic", a=-0.75) - expected).max() <= np.ptp(image) / 2500
    assert expected.min() < image.min()


@pytest.mark.parametrize("method", METHODS)
def test_no_method_runs_out_of_room(method):
    result = edge.resize((noise((96, 96)) % 2).astype(np.float32), 9, method=method, a=-1)
    assert result.min() > -1.49 and result.max() < 2.49


def test_channels_have_their_own_ranges_and_a_flat_one_is_exact():
    image = np.dstack([CELSIUS * 1e-9, CELSIUS * 1e9, np.full_like(CELSIUS, np.pi)])
    result = edge.resize(image, 2)
    assert np.allclose(result[..., 0] * 1e9, edge.resize(CELSIUS, 2), atol=0.01) and (result[..., 2] == np.pi).all()


def test_nearest_copies_floats_exactly():
    image = np.random.default_rng(0).standard_cauchy((5, 7, 2)) ** 9
    assert np.array_equal(edge.resize(image, 2, method="nearest"), image.repeat(2, 0).repeat(2, 1))


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.int16])
def test_the_ends_of_a_type_neither_wrap_nor_overflow(dtype):
    limits = np.iinfo(dtype) if dtype is np.int16 else np.finfo(dtype)
    with warnings.catch_warnings(action="error"):
        result = edge.resize(np.array([[limits.min] * 4 + [limits.max] * 4] * 2, dtype), 2, method="lanczos")
    assert np.isfinite(result).all() and (result[:, :8] < 0).all() and (result[:, 8:] > 0).all()


def test_frost_stays_colder_than_thaw():
    image = (CELSIUS * 100).astype(np.int16)
    assert (
        np.abs(edge.resize(image, 2, method="bilinear") - cv2.resize(image.astype(float), None, fx=2, fy=2)).max() <= 1
    )


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_sample_that_is_no_number_is_found(bad):
    image = CELSIUS.copy()
    image[7, 9] = bad
    with pytest.raises(ValueError, match=f"NaN or infinity in 1 of its samples, the first being {bad} at x=9, y=7"):
        edge.resize(image, 2)
    with pytest.raises(ValueError, match="NaN or infinity"):
        list(edge.Scaler((64, 48), (96, 72)).rows([image]))


def test_a_size_in_the_place_of_the_scale_gets_a_warning():
    with pytest.warns(UserWarning, match=r"probably meant size=\(320, 240\)") as caught:
        assert edge.resize(SCENE[:2, :2], (320, 240)).shape == (480, 640)
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        edge.resize(SCENE[:2, :2], scale=(20, 20))
        edge.resize(SCENE[:2, :2], (2, 3))
