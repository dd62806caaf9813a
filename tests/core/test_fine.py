"""What the fine method promises, with the weights that are shipped."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import edge
from edge import reference
from edge.core.definitions.learned import MAX_GAIN, MAX_WEIGHT_SUM, MIN_GAIN, PHASES, layers_of
from edge.core.network import NOISY_FROM, network_for
from edge.core.noise.picture import examine
from edge.core.types import ORIGINS, Condition
from edge.jobs.analysis.trial import Trial
from tests.support import PHOTOGRAPHS, photograph
from tools.benchmark.quality import scores

SCENE = photograph("camera", grey=True)[100:228, 180:340]
DEVIATIONS = (0, 0.7, NOISY_FROM - 0.01, NOISY_FROM, 5, 31.3, 65535)


def fine(image, denoise=0, scale=2):
    return edge.resize(image, scale, method="fine", denoise=denoise)


def noisy(image, deviation):
    return np.random.default_rng(0).normal(image, deviation).round().clip(0, 255).astype(np.uint8)


def rms(a, b):
    return np.sqrt(np.mean((a.astype(float) - b) ** 2))


@pytest.mark.parametrize("peak", [255, 65535])
@pytest.mark.parametrize("deviation", DEVIATIONS)
@pytest.mark.parametrize("origin", ORIGINS)
def test_the_weights_keep_the_limits_that_rule_out_overflow(origin, deviation, peak):
    layers = layers_of(network_for(deviation, peak, origin))
    for weights, biases, gains in layers:
        assert weights.clip(0).sum((1, 2, 3)).max() <= MAX_WEIGHT_SUM >= (-weights).clip(0).sum((1, 2, 3)).max()
        assert np.abs(biases).max() <= MAX_WEIGHT_SUM * peak
        assert gains.min() >= MIN_GAIN and gains.max() <= MAX_GAIN
    for layer in layers[0], layers[-1]:
        assert not layer.weights[..., -PHASES:].sum((1, 2, 3)).any(), "it is blind to brightness"


@pytest.mark.parametrize("deviation", DEVIATIONS)
def test_flat_stays_flat_at_any_noise(deviation):
    for levels in np.array([0, 1, 127, 255], np.uint8), np.array([0, 40001, 65534, 65535], np.uint16):
        assert (fine(np.tile(levels, (9, 40, 1)), deviation) == levels).all()
        for origin in ORIGINS:
            scaler = edge.Scaler((40, 9), (80, 18), "fine").with_condition(Condition(origin, deviation, (deviation,)))
            assert (scaler(np.tile(levels, (9, 40, 1))) == levels).all()


@pytest.mark.parametrize(("noise", "told"), [(1, 0), (3, 0), (1, 1), (3, 3), (8, 8), (4, 8)])
def test_noise_on_a_flat_area_leaves_no_2x2_pattern(noise, told):
    result = fine(noisy(np.full((200, 200), 100), noise), told)
    assert np.abs(result.reshape(200, 2, 200, 2).mean((0, 2)) - 100).max() < 0.25


@pytest.mark.parametrize(
    ("scale", "noise", "lead"), [(2, 0, 0.2), (1.5, 0, 0.1), (3, 0, 0.1), (4, 0, 0.1), (2, 5, 1.1)]
)
def test_fine_leads_sharp_on_photographs(scale, noise, lead):
    trials = [Trial.by_shrinking(photograph(name, grey=True), (scale, scale), "average") for name in PHOTOGRAPHS]
    results = [scores(trial.with_noise(noise), ["fine", "sharp"]) for trial in trials]
    assert np.mean([result["fine"] - result["sharp"] for result in results]) >= lead


@pytest.mark.parametrize(("gain", "lead"), [(1, 0.7), (16, 1.0), (64, 2.3)])
def test_auto_leads_lanczos_through_the_simulated_camera(gain, lead):
    trials = [Trial.by_camera(photograph(name, grey=True), (2, 2), gain) for name in PHOTOGRAPHS]
    results = [scores(trial, ["fine", "lanczos"]) for trial in trials]
    assert np.mean([result["fine"] - result["lanczos"] for result in results]) >= lead


def test_auto_costs_clean_photographs_next_to_nothing():
    trials = [Trial.by_shrinking(photograph(name), (2, 2), "average") for name in PHOTOGRAPHS]
    told, auto = ([scores(replace(trial, denoise=each), ["fine"])["fine"] for trial in trials] for each in (0, "auto"))
    assert np.mean(auto) >= np.mean(told) - 0.1


@pytest.mark.parametrize("factor", [np.uint8(1), np.uint16(257)])
def test_a_cameras_colours_follow_the_reference_in_either_order(factor):
    image = Trial.by_camera(photograph()[:256, 128:384], (2, 2), 64).small * factor
    result = fine(image, "auto")
    assert rms(result, reference.resize(image, 2, method="fine", denoise="auto")) < 1.2 * factor
    assert rms(result, fine(image[..., ::-1], "auto")[..., ::-1]) < 1.2 * factor


@pytest.mark.parametrize("denoise", [0, 1, 6, "auto"])
@pytest.mark.parametrize(("factor", "dtype"), [(1, np.uint8), (1, np.uint16), (257, np.uint16)])
def test_against_the_reference(denoise, factor, dtype):
    image = noisy(SCENE, 3).astype(dtype) * dtype(factor)
    denoise = denoise if denoise == "auto" else denoise * factor
    assert (
        20
        * np.log10(255 * factor / rms(fine(image, denoise), reference.resize(image, 2, method="fine", denoise=denoise)))
        >= 50
    )


@pytest.mark.parametrize("denoise", [0, 4])
def test_a_narrow_range_in_16_bits_loses_nothing(denoise):
    """As from a thermal camera, with something far hotter in one corner."""
    shallow = noisy(SCENE // 4 + 90, denoise)
    deep = shallow + np.uint16(29000)
    deep[:4, :4] = 60000
    np.testing.assert_array_less(rms(fine(deep, denoise)[32:] - 29000, fine(shallow, denoise)[32:]), 0.5)


@pytest.mark.parametrize("denoise", [0.5, "auto"])
def test_denoise_is_in_the_units_of_floats(denoise):
    levels = noisy(SCENE // 2 + 60, 5)
    celsius = np.dstack([levels / 10 - 5, np.full(levels.shape, 20.0)])
    result = fine(celsius, denoise)
    assert rms((result[..., 0] + 5) * 10, fine(levels, 5)) < 1 < rms(fine(levels), fine(levels, 5)) / 3
    assert (result[..., 1] == 20).all()


def test_auto_is_the_measured_noise_and_other_methods_ignore_it():
    image = noisy(SCENE, 6)
    np.testing.assert_array_equal(fine(image, "auto", 3), fine(image, examine(image).luma.white, 3))
    np.testing.assert_array_equal(edge.resize(image, 2, denoise=6), edge.resize(image, 2))


def test_a_plan_for_other_noise_leaves_the_first_alone():
    first = edge.Scaler(SCENE.shape[::-1], (320, 256), "fine", denoise=1)
    second = first.with_denoise(7)
    for scaler, denoise in (second, 7), (pickle.loads(pickle.dumps(second)), 7), (first, 1):
        np.testing.assert_array_equal(scaler(SCENE), fine(SCENE, denoise))


def test_rows_cannot_measure_noise():
    with pytest.raises(ValueError, match="give a deviation"):
        list(edge.Scaler(SCENE.shape[::-1], (320, 256), "fine", denoise="auto").rows([SCENE]))


@pytest.mark.parametrize("resize", [edge.resize, reference.resize])
@pytest.mark.parametrize("denoise", [-1, 1e6, float("nan"), "Auto", "3", True, None, [1]])
def test_bad_denoise(denoise, resize):
    with pytest.raises((TypeError, ValueError), match="denoise must be"):
        resize(SCENE, 2, method="fine", denoise=denoise)
