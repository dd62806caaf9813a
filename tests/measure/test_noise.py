"""A source's noise, from the change between its frames."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

import edge
from edge.core.noise import video
from edge.core.noise.profile import SCALES
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.measure.noise import NoiseMeter
from edge.options.view import ViewOptions
from edge.view.chain import ViewChain
from tests.support import photograph
from tests.view.optics import in_every_format

PHOTO = photograph("camera", grey=True) * 0.6 + 50
SCENE = PHOTO[100:292, 100:356]


def grain(count, shape=SCENE.shape, seed=0):
    return np.random.default_rng(seed).normal(size=(count, *shape))


def frames_of(images):
    return [Frame.from_array(np.rint(image).astype(np.uint8)) for image in images]


def measured(frames):
    meter = NoiseMeter()
    return [meter.profile(frame, guess=False) for frame in frames][-1]


@pytest.mark.parametrize("blur", [0.01, 1])
def test_each_scale_has_its_own_deviation(blur):
    noise = np.array([cv2.GaussianBlur(each, (0, 0), blur) for each in grain(6)])
    noise *= 5 / noise.std()
    profile = measured(frames_of(SCENE + noise))
    for scale in SCALES:
        means = noise.reshape(6, -1, scale, SCENE.shape[1] // scale, scale).mean(axis=(2, 4))
        assert profile.deviation(0, scale) == pytest.approx(means.std(), rel=0.1)
    assert profile.temporal and profile.stillness > 0.8


def test_each_shade_has_its_own():
    ramp = np.broadcast_to(np.linspace(30, 220, 256), SCENE.shape)
    profile = measured(frames_of(ramp + grain(4) * (1 + ramp / 30)))
    assert profile.at([60, 190]) == pytest.approx([3, 7.3], rel=0.12)


def test_each_plane_has_its_own():
    chroma = (np.rint(128 + deviation * grain(4, (96, 128), deviation)).astype(np.uint8) for deviation in (2, 7))
    luma = np.rint(SCENE + 4 * grain(4)).astype(np.uint8)
    profile = measured(Frame(planes, PixelFormat.YUV420) for planes in zip(luma, *chroma, strict=True))
    assert [profile.deviation(plane) for plane in range(3)] == pytest.approx([4, 2, 7], rel=0.08)


def test_every_format_is_measured_in_its_own_levels():
    streams = zip(*(in_every_format(frame.planes[0]) for frame in frames_of(SCENE + 4 * grain(3))), strict=True)
    found = [measured(frames).deviation() for frames in streams]
    assert found == pytest.approx(4 * np.array([1, 1, 1, 257, 1, 1, 8, 8, 1 / 8]), rel=0.06)


@pytest.mark.parametrize("step", [1, 9])
def test_a_pan_gives_an_upper_limit_which_merging_brings_down(step):
    views = np.array([PHOTO[60 : 60 + 192, 100 + step * index :][:, :256] for index in range(6)])
    frames, view = frames_of(views + 3 * grain(6)), edge.View(scale=1, merge="on")
    profile = measured(frames)
    assert 2.8 < profile.deviation() < 4.5 and profile.stillness < 0.5
    for frame in frames:
        view(frame)
    assert view.status.noise == pytest.approx(3, rel=0.2)


def test_nor_is_flicker():
    gains = np.array([1, 1.04, 0.97, 1.03])[:, None, None]
    assert measured(frames_of(SCENE + 100 * (gains - 1) + 2 * grain(4))).deviation() == pytest.approx(2, rel=0.08)


def test_a_change_of_gain_shows_at_once_however_long_it_was_steady():
    for count in range(20, 24):
        frames = frames_of(SCENE + grain(count) * np.array([2] * (count - 1) + [8])[:, None, None])
        assert measured(frames).deviation() == pytest.approx(8, rel=0.1)


def test_one_picture_is_guessed_at_until_two_frames_differ():
    meter, (first, second) = NoiseMeter(), frames_of(SCENE + 6 * grain(2))
    for frame, temporal in (first, False), (first, False), (second, True), (second, True):
        profile = meter.profile(frame)
        assert profile.temporal == temporal and profile.deviation() == pytest.approx(6, rel=0.2)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("size", [(1, 1), (3, 40), (9, 7), (17, 16)])
@pytest.mark.parametrize("format", PixelFormat)
def test_a_frame_of_any_size_can_be_measured(size, format):
    rng, meter = np.random.default_rng(0), NoiseMeter()
    for _ in range(3):
        frame = Frame(tuple(rng.integers(90, 110, shape, np.uint8) for shape in format.plane_shapes(size)), format)
        assert np.isfinite(meter.profile(frame).deviations).all()


@pytest.fixture
def added(monkeypatch):
    """The frames that any estimator has been given."""
    calls, add = [], video.NoiseEstimator.add
    monkeypatch.setattr(video.NoiseEstimator, "add", lambda *arguments: calls.append(None) or add(*arguments))
    return calls


def test_views_of_one_source_measure_each_frame_once(added):
    meter = NoiseMeter()
    chains = {zoom: ViewChain(live=True, noise=meter) for zoom in (1, 4)}
    for index, frame in enumerate(frames_of(SCENE + 4 * grain(5))):
        for zoom, chain in chains.items():
            chain(replace(frame, live=True, timestamp_ns=index + 1), ViewOptions(merge="on", zoom=zoom))
    assert len(added) == 4
    assert [chain.status.noise for chain in chains.values()] == pytest.approx([4, 4], rel=0.1)


@pytest.mark.parametrize(
    ("options", "measures"),
    [
        ({}, False),
        ({"method": "fine", "denoise": 3}, False),
        ({"method": "fine", "denoise": "auto"}, True),
        ({"merge": "on", "scale": 1}, True),
    ],
)
def test_only_a_view_that_needs_it_pays_and_no_picture_carries_it(options, measures, added):
    view = edge.View(**options)
    for index, frame in enumerate(frames_of(SCENE[:64, :64] + 4 * grain(3, (64, 64)))):
        assert view(replace(frame, timestamp_ns=index + 1)).noise is None
    assert bool(added) == measures
