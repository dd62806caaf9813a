from dataclasses import replace

import numpy as np
import pytest

from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.options.scaling import ScaleOptions
from edge.view.scaler import FrameScaler
from edge.view.view import View

OPTIONS = ScaleOptions(scale=(3, 3), zoom=1.5)


def noise(format, size=(30, 20), bits=8, low=0, high=256):
    random = np.random.default_rng(1)
    dtype = np.uint8 if bits == 8 else np.uint16
    return Frame(tuple(random.integers(low, high, shape, dtype) for shape in format.plane_shapes(size)), format, bits)


@pytest.mark.parametrize("format", [PixelFormat.YUV420, PixelFormat.GRAY, PixelFormat.RGB])
def test_each_half_is_its_own_method(format):
    frame = noise(format)
    left, right = FrameScaler(OPTIONS)(frame), FrameScaler(replace(OPTIONS, method="nearest"))(frame)
    split = View(scale=3, zoom=1.5, rival="nearest")(frame)
    for plane, ours, theirs in zip(split.planes, left.planes, right.planes, strict=True):
        middle = 44 * plane.shape[1] // 90
        assert np.array_equal(plane[:, : middle - 1], ours[:, : middle - 1])
        assert np.array_equal(plane[:, middle + 2 :], theirs[:, middle + 2 :])
    assert (split.planes[0][:, 43] == 0).all()
    assert (split.planes[0][:, 44] == 255).all()


def test_no_rival_gives_the_plain_picture():
    frame = noise(PixelFormat.YUV420)
    assert all(
        map(np.array_equal, View(scale=3, zoom=1.5, rival="none")(frame).planes, FrameScaler(OPTIONS)(frame).planes)
    )


def test_the_divider_keeps_a_thermal_frame_in_its_range():
    frame = noise(PixelFormat.GRAY, bits=16, low=29000, high=30000)
    (plane,) = View(method="bilinear", rival="nearest")(frame).planes
    assert 29000 <= plane.min() < plane.max() < 30000
