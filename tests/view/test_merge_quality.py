"""What docs/internals/quality.md promises, on photographs that ship with scikit-image."""

import numpy as np
import pytest

from tests.support import photograph
from tools.benchmark.merge_quality import scenes
from tools.benchmark.merge_quality.footage import filmed, merged, panned, scores, shifted, single

CAMERA, COFFEE = photograph("camera", grey=True), photograph("coffee", grey=True)


def leads(truths, noise):
    film = list(filmed(truths, noise))
    return scores(merged(film), truths) - scores(single(film), truths)


@pytest.mark.parametrize(
    ("speed", "noise", "lead"),
    [((0, 0), 5, 1.1), ((0, 0), 10, 2.8), ((0.7, 0.3), 0, 3.5), ((0.7, 0.3), 5, 3.8), ((0.7, 0.3), 10, 4.8)],
)
def test_merging_leads_sharp(speed, noise, lead):
    found = leads(panned(CAMERA, 26, speed), noise)
    assert found[18:].mean() >= lead
    assert found.min() >= 0


@pytest.mark.parametrize(("speed", "noise", "lead"), [((0, 0), 5, 0.3), ((0.7, 0.3), 0, 0), ((0.7, 0.3), 5, 0)])
def test_merged_fine_is_no_worse_than_merged_sharp(speed, noise, lead):
    truths = panned(CAMERA, 20, speed)
    film = list(filmed(truths, noise))
    assert (scores(merged(film, "fine"), truths) - scores(merged(film), truths))[12:].mean() >= lead


@pytest.mark.parametrize("noise", [0, 5])
def test_what_cannot_be_followed_is_no_worse_than_the_single_frame(noise):
    """A violent shake, behind a square that turns over, and then a dissolve."""
    rng = np.random.default_rng(0)
    truths = [shifted(CAMERA, *rng.normal(0, 3 + index, 2)) for index in range(20)]
    for index, truth in enumerate(truths):
        truth[60:140, 6 * index : 6 * index + 80] = np.rot90(COFFEE[150:230, 200:280], index)
    truths += [
        (truths[-1] * (1 - part) + shifted(COFFEE, 0, 0) * part).astype(np.uint8) for part in np.arange(1, 9) / 8
    ]
    assert leads(truths, noise).min() >= -0.3


@pytest.mark.parametrize("noise", [0, 5])
def test_a_cut_leaves_no_ghost(noise):
    lead, pictures = scenes.cut(CAMERA, COFFEE, noise)
    assert lead >= 0
    assert np.array_equal(pictures["merged"], pictures["sharp"])


@pytest.mark.parametrize(("noise", "contrast", "side", "speed"), [(0, 3, 4, 2), (5, 10, 8, 4), (5, 30, 2, 2)])
def test_a_small_dim_object_stays_visible_and_leaves_no_trail(noise, contrast, side, speed):
    visible, trail, _ = scenes.crossing(CAMERA, noise, contrast, side, speed)
    assert visible > 0.7
    assert abs(trail) < 0.15


@pytest.mark.parametrize(("noise", "frames"), [(0, 10), (5, 30), (10, 10)])
def test_the_picture_lags_two_frames_at_most_behind_the_focus(noise, frames):
    assert scenes.focus_lag(COFFEE, noise, frames)[0] <= 2


@pytest.mark.parametrize("noise", [2, 10])
def test_flicker_falls_fourfold(noise):
    assert scenes.flicker_fall(CAMERA, noise) >= 4


def test_nothing_piles_up():
    lead, brightness, sharpness, grown, _ = scenes.endurance(CAMERA[30:, 120:], 3, 0.05, 800, side=64)
    assert lead[1] == pytest.approx(lead[0], abs=0.2)
    assert abs(brightness[1]) < 0.1
    assert sharpness[1] == pytest.approx(sharpness[0], abs=0.02)
    assert grown < 50_000
