"""What a stack shows, against scenes whose truth is known."""

import functools

import cv2
import numpy as np
import pytest

import edge
from edge.options.view import ViewOptions
from edge.sources.sim.codecs import through_jpeg
from edge.view.stack.stacker import Stacker
from tests.support import photograph
from tools.benchmark import bursts


def scene(name="astronaut", side=160, grey=True):
    return photograph(name, grey=grey)[60 : 60 + side, 160 : 160 + side].copy()


@functools.cache
def shaken(factor=2, noise=2):
    return bursts.mono(scene(), factor, noise)


def stacked(frames, **options):
    stacker = Stacker(ViewOptions().given(options))
    for frame in frames:
        stacker.add(edge.Frame.from_array(frame))
    picture, summary = stacker.finish()
    return picture.planes[0], summary


@pytest.mark.parametrize(("factor", "noise", "lead"), [(2, 2, 7), (4, 2, 4), (2, 8, 6)])
def test_shaken_frames_give_detail_and_their_noise(factor, noise, lead):
    burst = shaken(factor, noise)
    picture, summary = stacked(burst.frames, scale=factor)
    assert burst.psnr(picture) > burst.psnr(burst.lanczos()) + lead
    assert summary[:3] == (16, 16, True) and summary.noise == pytest.approx(noise, rel=0.3)


@pytest.mark.parametrize(("gain", "lead"), [(1, 1.3), (16, 2.3)])
def test_a_colour_camera_gains_too(gain, lead):
    burst = bursts.filmed(scene(side=256, grey=False), gain)
    assert burst.psnr(edge.stack(burst.frames)) > burst.psnr(burst.lanczos()) + lead


@pytest.mark.parametrize("period", [3.0, 3.6, 4.0])
def test_lines_that_no_frame_holds_are_resolved(period):
    """A frame holds only lines that are over 4 of the scene's pixels apart."""
    chart, wave = scene(side=192), np.cos(2 * np.pi * np.arange(64) / period)
    chart[64:128, 64:128] = 128 + 80 * wave
    found = edge.stack(bursts.mono(chart).frames)[72:120, 64:128].mean(axis=0) - 128
    assert np.abs(found - 80 * wave)[8:-8].max() < 16


def test_rotation_blur_and_an_object_cost_little_and_leave_no_ghost():
    calm, (burst, background, path) = bursts.mono(scene(side=256)), bursts.troubled(scene(side=256))
    picture, summary = stacked(burst.frames)
    assert burst.psnr(picture, background) > calm.psnr(edge.stack(calm.frames), background) - 1
    assert summary.used == 16 - len(bursts.BLURRED)
    assert np.abs(cv2.blur(picture - burst.truth.astype(float), (5, 5)))[path].max() < 5
    assert burst.psnr(picture, ~background) > burst.psnr(burst.lanczos(), ~background)


@pytest.mark.parametrize(("side", "color"), [(2, (90, 90, 90)), (12, (12, 12, 12)), (8, (40, -20, 0))])
def test_a_speck_a_faint_patch_and_a_colour_show_once(side, color):
    rng, empty = np.random.default_rng(0), scene("coffee", 96, grey=False) // 2 + 40.0
    scenes = np.repeat(empty[None], 6, axis=0)
    for index, each in enumerate(scenes):
        each[40 : 40 + side, 8 + 14 * index : 8 + 14 * index + side] += color
    picture = edge.stack(np.rint(rng.normal(scenes, 2)).astype(np.uint8), 1) - empty
    shares = [picture[40 : 40 + side, x : x + side, 0].mean() / color[0] for x in range(8, 80, 14)]
    assert shares[0] > 0.9 and np.abs(shares[1:]).max() < 0.06


def test_a_large_bright_object_does_not_take_the_registration_with_it():
    scenes = bursts.shaken_scenes(scene(side=192) // 4, 2)
    for index, each in enumerate(scenes):
        each[110:180, 10 + 3 * index : 90 + 3 * index] = scene("camera")[:70, :80]
    burst, above = bursts.ShakenBurst(bursts.sensed(scenes, 2, 1), scenes[0]), np.indices((192, 192))[0] < 96
    assert burst.psnr(edge.stack(burst.frames), above) > burst.psnr(burst.lanczos(), above) + 3


def test_a_blurred_first_frame_only_sets_the_place():
    burst = shaken()
    picture, summary = stacked([cv2.GaussianBlur(burst.frames[0], (0, 0), 1), *burst.frames[1:]])
    assert burst.psnr(picture) > burst.psnr(burst.lanczos()) + 4 and summary.used == 15


def test_long_shifts_and_flicker_are_followed():
    rng, whole = np.random.default_rng(1), photograph(grey=True) * np.float32(0.8)
    corners = [(100, 100), *rng.integers(60, 140, (11, 2))]
    scenes = [whole[y : y + 256, x : x + 256] for x, y in corners]
    lights = [1, *rng.uniform(0.8, 1.2, 11)]
    burst = bursts.ShakenBurst(bursts.sensed(list(map(np.multiply, scenes, lights)), 2, 2), scenes[0])
    picture, summary = stacked(burst.frames)
    assert summary.used == 12 and burst.psnr(picture) > burst.psnr(burst.lanczos()) + 5


@pytest.mark.parametrize("still", [scene(side=64), np.full((48, 64), 100)], ids=["a scene", "a blank"])
def test_still_frames_give_their_mean_and_say_so(still):
    truth = still * 0.8 + 25
    frames = np.rint(np.random.default_rng(0).normal(truth, 5, (100, *truth.shape))).astype(np.uint8)
    assert (edge.stack(frames, 1, depth=16) / 257 - truth).std() < 1.02 * (frames.mean(axis=0) - truth).std()
    picture, summary = stacked(frames)
    assert np.abs(picture - edge.resize(frames.mean(axis=0), 2, method="lanczos").clip(0, 255)).mean() < 0.3
    assert "used 100 of 100 frames" in str(summary) and "gained no detail" in str(summary)


def test_a_codecs_patchy_noise_is_averaged_too():
    camera, still = bursts.CameraModel(), scene(grey=False)
    exposure = camera.expose(still)
    halves = np.split(np.array([through_jpeg(camera.develop(exposure, still, 16, seed), 75) for seed in range(60)]), 2)
    stacks, means = [edge.stack(half, 1, depth=16) / 257 for half in halves], [half.mean(axis=0) for half in halves]
    assert np.subtract(*stacks).std() < 1.1 * np.subtract(*means).std()


def test_moire_over_most_of_the_view_does_not_lead_the_registration():
    chart = scene(side=192)
    chart[48:] = 128 + 90 * np.cos(2 * np.pi * np.arange(192) / 3.2)
    burst = bursts.mono(chart)
    assert burst.psnr(edge.stack(burst.frames)) > burst.psnr(burst.lanczos()) + 6


def test_frames_that_have_drifted_out_of_view_are_left_out():
    scenes = [photograph(grey=True)[40:168, left : left + 128] for left in range(130, 370, 15)]
    burst = bursts.ShakenBurst(bursts.sensed(scenes, 2, 2), scenes[0])
    picture, summary = stacked(burst.frames)
    assert 4 < summary.used < 10 and burst.psnr(picture) > burst.psnr(burst.lanczos()) + 1


def test_whole_pixel_shifts_gain_no_detail():
    frames = bursts.sensed([photograph(grey=True)[2 * step :, 4 * step :][:200, :200] for step in range(5)], 2, 2)
    assert not stacked(frames)[1].gained_detail


@pytest.mark.parametrize(
    "options",
    [
        {"rotate": 90, "hflip": True},
        {"zoom": 2, "scale": 1, "center": (0.3, 0.6), "vflip": True},
        {"roi": (11, 7, 50, 60), "rotate": 180},
        {"zoom": 3, "rotate": 270, "roi": (1, 3, 70, 72)},
        {"scale": 1.5},
        {"scale": (3, 2)},
        {"scale": 0.5},
    ],
    ids=str,
)
def test_the_picture_lies_where_the_views_does(options):
    burst = shaken()
    doubled = {**options, "size": edge.View(**options)(burst.frames[0]).shape[::-1], "scale": None, "method": "lanczos"}
    doubled["roi"] = options.get("roi") and tuple(2 * each for each in options["roi"])
    assert edge.psnr(edge.stack(burst.frames, **options), edge.View(**doubled)(burst.truth)) > 36


@pytest.mark.parametrize("format", ["yuvj420", "yuv420", "yuyv", "rgba", "rgb48le", "yuv420p10le", "gray16"])
def test_frames_keep_their_format_and_colours(format):
    truth = scene(grey=False)
    frames = [edge.Frame.from_array(each) for each in bursts.sensed(bursts.shaken_scenes(truth, 2, 8), 2, 2)]
    frames = [edge.Frame.from_array(each.to_array(format), format) for each in frames]
    wanted = edge.Frame.from_array(edge.Frame.from_array(truth).to_array(format), format).to_array("rgb")[6:-6, 6:-6]
    picture, alone = (way(roi=(3, 3, 74, 74)) for way in (functools.partial(edge.stack, frames), edge.View))
    assert (picture.format, picture.bits) == (frames[0].format, frames[0].bits)
    assert edge.psnr(picture.to_array("rgb"), wanted) > edge.psnr(alone(frames[0]).to_array("rgb"), wanted) + 3


@pytest.mark.parametrize(
    ("dtype", "offset", "unit"),
    [("f4", 0, 1), ("f8", 0, 1e-20), ("f4", 0, 1e30), ("u2", 27315, 100), ("i2", -2500, 100)],
)
def test_temperatures_stay_true(dtype, offset, unit):
    y, x = np.mgrid[:96, :128]
    celsius = 21 + x / 32 + 15 * np.exp(-((x - 80) ** 2 + (y - 36) ** 2) / 50) + 4 * (np.hypot(x - 35, y - 55) < 20)
    rng, scenes = np.random.default_rng(0), bursts.shaken_scenes(celsius, 4)
    frames = [rng.normal(each.reshape(24, 4, 32, 4).mean(axis=(1, 3)), 0.1) * unit + offset for each in scenes]
    picture = edge.stack([frame.astype(dtype) for frame in frames], 4)
    found = (picture.astype(float) - offset) / unit
    assert picture.dtype.kind == np.dtype(dtype).kind
    assert found.mean() == pytest.approx(celsius.mean(), abs=0.02)
    assert found.max() == pytest.approx(celsius.max(), abs=0.5)


def test_a_range_shows_the_precision_that_was_gained():
    ramp = np.tile(np.linspace(20, 24, 64), (32, 1))
    frames = np.rint(np.random.default_rng(0).normal(ramp, 1, (100, 32, 64))).astype(np.uint8)
    assert np.abs(edge.stack(frames, 1, range=(20, 24)).mean(axis=0) - np.linspace(0, 255, 64)).max() < 8


def test_without_overshoot_no_value_passes_the_frames():
    square = np.pad(np.full((40, 40), 200, np.uint8), 30, constant_values=50)
    frames = [each.clip(50, 200) for each in bursts.mono(square, noise=0).frames]
    picture, mean = edge.stack(frames, overshoot=False), edge.stack(frames, 1, overshoot=False)
    assert mean.min() <= picture.min() and picture.max() <= mean.max()


def test_threads_change_no_byte_and_tiles_leave_no_seam(monkeypatch):
    frames = shaken().frames[:6]
    whole = edge.stack(frames)
    monkeypatch.setattr("edge.view.stack.burst.TILE", 48)
    tiled = edge.stack(frames, threads=1)
    assert np.array_equal(tiled, edge.stack(frames, threads=4)) and edge.difference(tiled, whole).max() <= 2


def test_other_instructions_change_few_bytes():
    """OpenCV's plain code rounds differently, as another machine's would."""
    usual = edge.stack(shaken().frames)
    cv2.setUseOptimized(False)
    try:
        assert edge.psnr(edge.stack(shaken().frames), usual) > 50
    finally:
        cv2.setUseOptimized(True)
