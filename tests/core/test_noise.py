import numpy as np
import pytest

from edge.core.noise.picture import measure_noise
from tests.support import photograph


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
