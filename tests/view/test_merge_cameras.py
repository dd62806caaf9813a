"""Merging in a camera's own noise. tools/benchmark/merge_quality has the whole table."""

from functools import cache

import numpy as np
import pytest

import edge
from tests.support import photograph
from tools.benchmark.merge_quality import cameras, footage, scenes

SCENE = photograph("astronaut")[20:276, 100:356].copy()
SMOOTH = photograph("camera", grey=True)[60:188, 180:340] // 2 + 60


@cache
def filmed(gain):
    return cameras.simulated(SCENE, gain, unseen=24)


def error(picture, truth):
    return np.sqrt(np.mean(np.square(picture - truth.astype(float))))


@pytest.mark.parametrize("codec", cameras.CODECS)
@pytest.mark.parametrize(("gain", "grey"), [(4, True), (16, False), (64, True)])
def test_a_still_scene_comes_within_a_decibel_of_the_mean_of_16(gain, grey, codec):
    still = filmed(gain).in_grey() if grey else filmed(gain)
    frames = cameras.CODECS[codec](still.frames)
    *_, last = cameras.merged(frames)
    assert still.psnr(last) > still.psnr(cameras.mean(frames[-16:])) - 1


@pytest.mark.parametrize(("gain", "codec"), [(16, "JPEG 75"), (64, "as captured")])
def test_a_small_square_crosses_it_and_leaves_no_trail(gain, codec):
    still = filmed(gain).in_grey()
    film, judge = cameras.crossed(still.frames)
    kept, trail = judge(list(cameras.merged(cameras.CODECS[codec](film))), still.truth)
    assert kept > 0.7 and abs(trail) < 0.15


@pytest.mark.parametrize("codec", cameras.CODECS)
def test_a_cut_shows_the_new_frame_alone_and_says_so(codec):
    frames = filmed(16).frames
    view = edge.View(scale=1, merge="on")
    *before, after = cameras.CODECS[codec]([*frames[:12], frames[12][::-1].copy()])
    for index, frame in enumerate(before):
        view(frame)
        assert view.status.merged == (view.status.frames >= 1.5) and (index or not view.status.merged)
    assert str(view.status) == "sharp, merged"
    assert np.array_equal(view(after), after)
    assert str(view.status) == "sharp" and view.status.tries_merging


def test_fine_does_not_sharpen_the_noise_of_a_patch_that_has_no_past():
    frames = np.random.default_rng(0).normal(100, 8, (16, 96, 96))
    frames[-1, 32:64, 32:64] += 60
    *_, last = map(edge.View(method="fine", denoise="auto", merge="on"), frames.round().astype(np.uint8))
    assert last[72:120, 72:120].std() < 2


def test_sixteen_bits_lose_as_much_noise_as_eight():
    still = filmed(16).in_grey()
    *_, shallow = cameras.merged(still.frames)
    *_, deep = cameras.merged(frame * np.uint16(257) for frame in still.frames)
    assert still.psnr(deep / 257) > still.psnr(shallow) - 0.2


def test_noise_below_one_level_is_removed():
    truth = SMOOTH + np.random.default_rng(0).uniform(-0.1, 0.1, SMOOTH.shape)
    frames = np.random.default_rng(1).normal(truth, 0.5, (16, *truth.shape)).round().astype(np.uint8)
    *_, last = cameras.merged(frames)
    assert error(last, truth) < 0.4 * error(frames[-1], truth)


def test_noise_that_lasts_from_frame_to_frame_is_averaged_too():
    rng, noise, frames = np.random.default_rng(0), 0, []
    for _ in range(60):
        noise = 0.8 * noise + rng.normal(0, 0.6 * 40, SMOOTH.shape)
        frames.append((SMOOTH * 20.0 + 28000 + noise).astype(np.uint16))
    truth = SMOOTH * 20.0 + 28000
    *_, last = cameras.merged(frames)
    assert error(last, truth) < 1.1 * error(cameras.mean(frames[-16:]), truth)


def test_the_outermost_rows_are_no_noisier_than_the_rest():
    frames = np.random.default_rng(0).normal(100, 8, (48, 125, 155)).round().astype(np.uint8)
    left = np.dstack(list(cameras.merged(frames))[16:]) - 100.0
    assert max(np.std(rim) for rim in (left[0], left[-1], left[:, 0], left[:, -1])) < 1.3 * np.std(left)


@pytest.mark.parametrize(("noise", "shake", "size"), [(6, 2, 1.2), (3, 4, 1.6)])
def test_shaking_stars_have_no_noisy_rings(noise, shake, size):
    truths, film = scenes.shaking_stars(noise, shake, size)
    assert scenes.around_stars(footage.merged(film), truths) < 0.6 * scenes.around_stars(footage.single(film), truths)
