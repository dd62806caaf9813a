"""Frames keep to the range of the pixels around each place, however they are turned, zoomed or merged."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

import edge
from edge.core.checks import METHODS
from edge.frames.formats import PixelFormat
from edge.options.scaling import ScaleOptions
from edge.view.merge import FrameMerger
from edge.view.scaler import FrameScaler
from tests.core.images import pick
from tests.view.test_merge import noisy, same, scene

FORMATS = (PixelFormat.GRAY, PixelFormat.YUV420, PixelFormat.RGB)


def any_view(rng, method):
    return ScaleOptions(
        method=method,
        overshoot=False,
        scale=(pick(rng, (1.0, 2.0, 2.0, 1.4, 5.0)),) * 2,
        zoom=pick(rng, (1.0, 1.0, 1.7)),
        roi=pick(rng, (None, (10, 6, 100, 80))),
        rotate=pick(rng, (0, 90, 180, 270)),
        hflip=rng.random() < 0.5,
    )


def excess(result, source, options):
    """How far a result passes the range of the 3×3 source pixels around it."""
    nearest = FrameScaler(replace(options, method="nearest"))
    low, high = (
        nearest(replace(source, planes=tuple(extreme(plane, None) for plane in source.planes))).planes
        for extreme in (cv2.erode, cv2.dilate)
    )
    return max(
        np.abs(np.clip(*each).astype(int) - each[0]).max() for each in zip(result.planes, low, high, strict=True)
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("method", METHODS)
def test_scaled_frames(method, seed):
    rng = np.random.default_rng([seed, METHODS.index(method)])
    frame, options = scene(FORMATS[seed], 8 if seed else 16), any_view(rng, method)
    assert excess(FrameScaler(options)(frame), frame, options) == 0


def test_an_option_that_is_not_set_allows_overshoot():
    frame = scene()
    unset, allowed = (FrameScaler(ScaleOptions(overshoot=value))(frame) for value in (None, True))
    assert same(unset, allowed)
    assert excess(unset, frame, ScaleOptions()) > 0


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("method", ["sharp", "fine", "bilinear", "lanczos"])
def test_merged_frames(method, seed):
    rng = np.random.default_rng([seed, METHODS.index(method)])
    options = any_view(rng, method)
    merger = FrameMerger(options)
    for index in range(5):
        frame = noisy(scene(FORMATS[seed % 3], 8 if seed else 16, shift=(index, index)), 3, index)
        result = merger(frame)
    assert merger.status.frames > 1
    merged = merger._with_crops(frame, [each.pixels for each in merger._merger.accumulators])
    assert excess(result, merged, options) == 0


@pytest.mark.parametrize("scale", [2.0, 3.0, 20.0])
@pytest.mark.parametrize("method", ["sharp", "bicubic"])
def test_a_merged_disc_keeps_its_two_values(method, scale):
    y, x = np.ogrid[:24, :32]
    image = np.where(np.hypot(x - 15.3, y - 11.6) < 7, 30815, 26815).astype(np.uint16)
    merger = FrameMerger(ScaleOptions(method=method, scale=(scale, scale), overshoot=False))
    result = merger(edge.Frame.from_array(image)).planes[0]
    assert (result.min(), result.max()) == (26815, 30815)
