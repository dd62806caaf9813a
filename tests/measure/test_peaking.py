from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import binary_erosion, distance_transform_edt, gaussian_filter

from edge import View
from edge.frames.frame import Frame
from edge.geometry.sizes import output_size
from edge.measure.peaking import Peaking
from tests.view.optics import NOISES, disc, exposed, in_every_format


def marked(frame, peaking=None, **options):
    view = View(**options)
    mask = np.zeros(output_size(view.options, frame.nominal)[::-1], bool)
    mask[(peaking or Peaking())(frame, view.options)] = True
    return mask


@pytest.mark.parametrize(
    ("size", "options"),
    [
        ((32, 24), {"scale": 12}),
        ((160, 120), {"scale": 1}),
        ((160, 120), {"scale": "2x3", "rotate": 90, "hflip": True}),
        ((160, 120), {"scale": 3, "rotate": 180, "roi": "11,7,120,100", "zoom": 2.5, "center": "0.4,0.4"}),
        ((1600, 1200), {"size": "300x", "rotate": 270}),
    ],
)
def test_a_thin_line_follows_the_edge_in_the_picture(size, options):
    scene = 50 + 150 * disc(size, size[1] / 4, (size[0] * 0.4, size[1] * 0.45))
    frame = exposed(scene, np.random.default_rng(1), sigma=2)
    mask, inside = marked(frame, **options), View(method="bicubic", **options)(frame).planes[0] > 125
    rim = inside & ~binary_erosion(inside, border_value=1)
    third_of_a_source_pixel = max(1, mask.shape[0] * options.get("zoom", 1) / size[1] / 3)
    assert distance_transform_edt(~rim)[mask].max() <= 1 + third_of_a_source_pixel
    assert distance_transform_edt(~mask)[rim].max() <= 2 + third_of_a_source_pixel
    assert not binary_erosion(mask, np.ones((3, 3))).any()


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("size", [(200, 100), (1000, 500)])
def test_neither_a_soft_edge_nor_noise_is_marked(size, noise):
    (width, height), rng, peaking = size, np.random.default_rng(2), Peaking()
    sharp, soft = (disc(size, height / 4, (width * share, height / 2)) for share in (0.25, 0.75))
    for _ in range(2):
        frame = exposed(60 + 120 * (sharp + gaussian_filter(soft, 2.5)), rng, 0.5, 4, noise)
        mask = marked(frame, peaking, scale=1)
        assert mask[:, : width // 2].sum() > height
        assert not mask[:, width // 2 :].any()
    assert not marked(exposed(np.full((height, width), 90), rng, 0, 8, noise), peaking).any()


def test_every_format_is_marked_alike():
    first, *others = map(marked, in_every_format((40 + 160 * disc((48, 32), 9)).astype(np.uint8)))
    assert first.sum() > 80
    assert all((mask != first).sum() < first.sum() / 5 for mask in others)


def test_the_finest_stream_is_judged():
    coarse = Frame.from_array((200 * disc((80, 60), 20)).astype(np.uint8))
    fine = (200 * disc((320, 240), 80)).astype(np.uint8)
    assert marked(replace(coarse, finer=Frame.from_array(fine))).any()
    assert not marked(replace(coarse, finer=Frame.from_array(gaussian_filter(fine, 2.5)))).any()


@pytest.mark.parametrize("dead", [np.nan, np.inf, -273])
def test_dead_pixels_are_not_marked(dead):
    scene = np.random.default_rng(3).normal(21, 0.1, (24, 32)).astype(np.float32)
    scene[5, 5] = scene[12, 20] = dead
    assert not marked(Frame.from_array(scene)).any()
    assert not marked(Frame.from_array(np.full((8, 8), dead, np.float32))).any()


def test_the_smallest_sensor_is_marked_at_any_zoom():
    rng, peaking = np.random.default_rng(4), Peaking()
    frames = [Frame.from_array(rng.normal([20] * 4 + [30] * 4, 0.01, (8, 8)).astype(np.float32)) for _ in range(3)]
    _, *masks = (marked(frame, peaking, size="81x81", zoom=zoom) for frame, zoom in zip(frames, (1, 1, 8), strict=True))
    assert [set(np.nonzero(mask)[1]) for mask in masks] == [{40}, {40}]
