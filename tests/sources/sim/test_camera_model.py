"""The model of a camera, and the sources that film through it."""

import itertools

import cv2
import numpy as np
import pytest

import edge
from edge.errors import InputError
from edge.options.source import CameraControls
from edge.sources.sim.camera import DEMOSAICS, CameraModel
from edge.sources.sim.codecs import through_h264, through_jpeg
from edge.sources.sim.filming import HarbourFilm
from tests.sources.reading import live
from tests.support import photograph

SCENE = photograph()[:192, 128:384]
WALL = np.full((192, 192, 3), 118, np.uint8)


def noise_between(first, second):
    """By the median, so that what moves does not count."""
    return np.median(np.abs(first.astype(float) - second)) * 1.05


@pytest.mark.parametrize("demosaic", DEMOSAICS)
@pytest.mark.parametrize("scene", [SCENE, SCENE[..., 1], SCENE * np.uint16(257)], ids=["rgb", "grey", "deep"])
def test_without_noise_it_shows_the_scene_in_its_own_type(scene, demosaic):
    picture = CameraModel(demosaic=demosaic, color_correction=1, sharpening=0).capture(scene, gain=0)
    halved = edge.resize(scene, 0.5, method="area")
    assert (picture.shape, picture.dtype) == (halved.shape, halved.dtype)
    if scene.ndim == 3:
        picture, halved = (cv2.cvtColor(each, cv2.COLOR_RGB2GRAY) for each in (picture, halved))
    assert edge.psnr(picture, halved) > 29


def test_noise_is_seeded_coarse_and_grows_as_the_root_of_the_gain():
    camera = CameraModel(denoising=0, sharpening=0)
    low, high, again, other = (camera.capture(WALL, *how) for how in [(4,), (64,), (64,), (64, (0, 0), 1)])
    assert np.array_equal(high, again) and not np.array_equal(high, other)
    assert high.std() / low.std() == pytest.approx(4.2, rel=0.05), "reading adds a little"
    luma = cv2.cvtColor(high, cv2.COLOR_RGB2GRAY)
    assert 0.2 < np.corrcoef(luma[:, 1:].ravel(), luma[:, :-1].ravel())[0, 1] < 0.6


@pytest.mark.parametrize("shift", [(0.3, -0.6), (-2, 1.25)])
def test_a_shift_moves_the_picture_by_as_much(shift):
    y, x = np.mgrid[-31.5:32, -31.5:32]
    spot = (200 * np.exp(-(x * x + y * y) / 60)).astype(np.uint8)
    moments = cv2.moments(CameraModel(demosaic="mono", sharpening=0).capture(spot, 0, shift))
    assert np.divide([moments["m10"], moments["m01"]], moments["m00"]) - 15.5 == pytest.approx(shift, abs=0.03)


@pytest.mark.parametrize("picture", [SCENE, SCENE[..., 1]], ids=["rgb", "grey"])
def test_codecs_lose_a_little_and_no_frame(picture):
    coded = [through_jpeg(picture), *through_h264([picture] * 3)]
    assert len(coded) == 4 and all(30 < edge.psnr(each, picture) < 48 for each in coded)


def test_the_sources_noise_follows_the_gain_while_it_runs_and_its_brightness_does_not():
    with live("sim:camera", capture_size="192x108", fps=200) as source:
        pairs = []
        for gain in 4, 64:
            source.set_controls(CameraControls(gain=gain))
            pairs.append([source.read().planes[0].copy() for _ in range(2)])
        assert source.status.readings == {"gain": 64, "exposure": 1.25}
    assert noise_between(*pairs[1]) > 3 * noise_between(*pairs[0]) > 3
    assert pairs[1][0].mean() == pytest.approx(pairs[0][0].mean(), abs=2)


def test_only_the_shaky_one_shakes():
    def steps(name):
        film = HarbourFilm(name, (320, 180))
        hills = [film.frame(number, CameraControls(gain=1)).planes[0][40:130, :200] for number in range(5)]
        return [np.hypot(*cv2.phaseCorrelate(*map(np.float32, pair))[0]) for pair in itertools.pairwise(hills)]

    assert max(steps("sim:camera")) < 0.1 and 0.5 < np.mean(steps("sim:shaky")) < 3


@pytest.mark.parametrize("name", ["sim:camera", "sim:shaky"])
@pytest.mark.parametrize("size", [(2, 2), (33, 25)])
def test_a_program_opens_it_at_any_size(name, size):
    with edge.open(name, capture_size=size, gain=2, frames=1) as frames:
        assert [frame.size for frame in frames] == [size]


def test_a_file_has_no_gain():
    with pytest.raises(InputError, match="gain is for live sources"):
        edge.open("a.png", gain=2)
