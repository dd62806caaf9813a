"""The integers against the float reference, and the noise that is measured against the noise that was added."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from edge.core.merging import fit
from edge.core.merging.accumulator import PlaneCrop
from edge.core.merging.cells import TileScheduler
from edge.core.merging.merger import Merger
from edge.core.noise.profile import NoiseProfile
from edge.core.noise.video import NoiseEstimator
from edge.reference.merging import merge as reference
from tests.core.merging.streams import merge
from tests.support import photograph
from tools.benchmark.merge_quality.footage import filmed, panned

SCENE = photograph("camera", grey=True)[100:356, 100:356] * 0.7 + 40


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def after(frames):
    first, *others = ([PlaneCrop(frame.round().clip(0, 255).astype(np.uint8))] for frame in frames)
    merger, estimator = Merger(first, TileScheduler()), NoiseEstimator([first[0].pixels])
    for parts in others:
        merger.add(parts, estimator.add([parts[0].pixels]))
    return merger


@pytest.mark.parametrize(("speed", "noise"), [((0, 0), 5), ((0.9, -0.5), 0), ((2.6, 0.7), 5)])
@pytest.mark.parametrize("unit", [np.uint8(1), np.uint16(16)])
def test_the_integers_follow_the_reference(speed, noise, unit, monkeypatch):
    deviation = max(noise, 1) * int(unit)
    monkeypatch.setattr(fit, "_MOVING", fit._MOVING._replace(misfit=100))  # Both take the noise as they are told it.
    truths = panned(photograph("camera", grey=True)[20:, 80:], 8, speed, side=128)
    frames = [trial.small.astype(unit.dtype) * unit for trial in filmed(truths, noise)]
    *_, (ours, *_) = merge(frames, told=replace(NoiseProfile.white(deviation, 2), stillness=0))
    *_, exact = reference(frames, deviation)
    (single,) = reference(frames[-1:], 0)
    assert rms(ours - exact) < 0.25 * rms(exact - single)
    truth = truths[-1].astype(unit.dtype) * unit
    assert rms(ours - truth.astype(float)) == pytest.approx(rms(exact - truth), rel=0.03)


@pytest.mark.parametrize("deviation", [1, 3, 12])
@pytest.mark.parametrize("letterboxed", [False, True])
def test_noise_is_told_from_texture(deviation, letterboxed):
    frames = np.random.default_rng(0).normal(SCENE, deviation, (4, *SCENE.shape))
    frames[:, : 96 * letterboxed] = 16
    assert after(frames).noise == pytest.approx(np.hypot(deviation, 12**-0.5), rel=0.06)


def test_noise_on_a_blank_wall_is_not_taken_for_motion():
    assert after(np.random.default_rng(0).normal(100, 10, (20, 128, 128))).accumulators[0].counts.mean() > 12


def test_noise_that_grows_with_brightness_is_removed_from_every_shade():
    ramp = np.broadcast_to(np.linspace(30, 220, 256), (128, 256))
    frames = np.random.default_rng(0).normal(ramp, ramp / 25 + 2, (14, *ramp.shape))
    left = after(frames).accumulators[0].pixels - ramp
    for shade in np.split(np.arange(256), 4):
        assert rms(left[:, shade]) < 0.45 * rms((frames[-1] - ramp)[:, shade])


def test_noise_that_a_camera_has_smeared_is_removed():
    grain = np.array(
        [cv2.GaussianBlur(field, (0, 0), 0.7) for field in np.random.default_rng(0).normal(size=(14, 256, 256))]
    )
    frames = SCENE + 5 * grain / grain.std()
    merger = after(frames)
    assert merger.noise == pytest.approx(5, rel=0.2)
    assert rms(merger.accumulators[0].pixels - SCENE) < 0.5 * 5


def test_the_picture_keeps_up_with_a_slow_change_of_exposure():
    gains = np.concatenate([np.ones(16), 1 + 0.005 * np.arange(20)])
    frames = np.random.default_rng(0).normal(SCENE * gains[:, None, None], 5)
    shown = after(frames).accumulators[0].pixels.mean() / SCENE.mean()
    assert gains[-4] < shown < gains[-1]
