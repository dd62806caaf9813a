import cv2
import numpy as np
import pytest

import edge
from edge.core.noise.picture import examine, noise_profile
from edge.sources.sim.camera import CameraModel
from edge.sources.sim.codecs import through_jpeg
from tests.support import PHOTOGRAPHS, photograph


def measure_noise(image):
    return noise_profile(image).deviation()


def luma(image):
    return cv2.cvtColor(image, cv2.COLOR_RGB2GRAY) if image.ndim == 3 else image


def noisy(image, deviation, dtype=np.uint8):
    return np.random.default_rng(0).normal(image, deviation).round().clip(0, np.iinfo(dtype).max).astype(dtype)


@pytest.mark.parametrize("deviation", [3, 8, 20])
@pytest.mark.parametrize("name", ["camera", "astronaut"])
def test_noise_added_to_a_photograph(name, deviation):
    assert measure_noise(noisy(photograph(name, grey=True), deviation)) == pytest.approx(deviation, rel=0.1)


@pytest.mark.parametrize("deviation", [2, 3000])
def test_deep_pictures_in_their_own_levels(deviation):
    ramp = np.add.outer(np.arange(120), np.arange(160)) + 30000
    assert measure_noise(noisy(ramp, deviation, np.uint16)) == pytest.approx(deviation, rel=0.15)


def test_bars_clipped_areas_and_opaque_alpha_are_left_out():
    image = noisy(np.full((240, 320, 4), 100), 6)
    image[:40], image[-40:], image[..., 3] = 0, noisy(np.full((40, 320, 4), 258), 6), 255
    assert measure_noise(image) == pytest.approx(6, rel=0.1)


def test_drawings_and_tiny_pictures_have_none():
    page = np.full((200, 200), 240, np.uint8)
    page[50:150:3, 20:180:2] = 30
    assert measure_noise(page) == measure_noise(noisy(page[:7], 9)) == measure_noise(noisy(page[:9, :9], 9)) == 0


@pytest.mark.parametrize(("gain", "codec"), [(4, np.asarray), (64, np.asarray), (16, through_jpeg), (64, through_jpeg)])
def test_a_cameras_coarse_noise_is_what_the_change_between_its_frames_shows(gain, codec):
    first, second = (luma(codec(CameraModel().capture(photograph(), gain, seed=seed))) for seed in range(2))
    change, profile = (first.astype(np.float32) - second) / 2**0.5, noise_profile(first)
    for scale in 1, 2, 4:
        true = edge.resize(change, 1 / scale, method="area").std()
        assert profile.deviation(0, scale) == pytest.approx(true, rel=0.3)


def test_each_plane_and_shade_has_its_own():
    levels = np.linspace(40, 220, 320) * np.ones((240, 1))
    chroma = [noisy(np.full((120, 160), 128), deviation) for deviation in (2, 7)]
    profile = noise_profile(noisy(levels, levels / 25), chroma)
    assert [profile.deviation(plane) for plane in (1, 2)] == pytest.approx([2, 7], rel=0.15)
    assert profile.shades == pytest.approx(np.tile([62, 107, 152, 197], (3, 1)), abs=6)
    assert profile.at([62, 107, 152, 197]) == pytest.approx(np.array([62, 107, 152, 197]) / 25, rel=0.3)
    assert not profile.temporal


@pytest.mark.parametrize("name", PHOTOGRAPHS)
def test_a_photographs_origin(name):
    scene = photograph(name)
    assert examine(edge.resize(scene, 0.5, method="area")).luma.origin == "resized"
    assert examine(CameraModel().capture(scene, 16)).luma.origin != "resized"


def test_all_machines_agree():
    """The picture is made of integers alone."""
    grain = np.random.default_rng(0).integers(0, 24, (128, 128, 3), np.uint8)
    picture = photograph()[:256, :256] // 2 + edge.resize(grain, 2, method="bicubic")
    assert examine(picture).condition() == (
        "sharpened",
        7.125,
        (3.741060583553361, 3.4641016151377544, 2.4748737341529163),
    )
