"""The kernel that denoises chroma. Needs only NumPy."""

import numpy as np
import pytest

from edge.core import backends, definitions
from edge.core.chroma import denoised_colors
from edge.reference.chroma import denoise_colors
from tests.core.images import DTYPES, pick


def colored_edge(deviation, height=64):
    clean = np.full((height, 64, 3), (170, 60, 50))
    clean[:, 32:] = 90, 190, 160
    return clean, np.random.default_rng(0).normal(clean, deviation).round().clip(0, 255).astype(np.uint8)


@pytest.mark.skipif(not backends.NATIVE, reason="the C kernels are not built, or this processor lacks them")
@pytest.mark.parametrize("seed", range(24))
def test_the_twins_agree(seed):
    rng, dtype = np.random.default_rng(seed), DTYPES[seed % 2]
    peak, shape = np.iinfo(dtype).max, (pick(rng, (1, 3, 11)), pick(rng, (1, 5, 33, 1030)))
    span = pick(rng, (8, 60, peak))
    source, guide = rng.integers(peak - span, peak, (2, *shape), dtype, endpoint=True)
    how = pick(rng, (1, 2, 4)), pick(rng, (1, span // 2, span, peak))
    results = np.zeros((2, *shape), dtype)
    for kernels, out in zip((backends._native, definitions), results, strict=True):
        kernels.smooth_chroma(source, out, guide, *how)
    np.testing.assert_array_equal(*results)


def test_colour_noise_goes_and_an_edge_does_not_bleed():
    clean, noisy = colored_edge(6)
    error = denoised_colors(noisy, (4, 2, 1), (0, 0, 64, 64)) - clean
    assert np.std(error[..., 0] - error[..., 2]) < 6 * 2**0.5 / 4
    assert np.abs(error.mean(0)).max() < 2.5


def test_any_box_of_it_follows_the_reference():
    noisy = colored_edge(6, height=300)[1]
    whole = denoised_colors(noisy, (4, 2, 1), (0, 0, 64, 300))
    np.testing.assert_array_equal(
        denoised_colors(noisy, (4, 2, 1), (20, 9, 41, 290))[9:290, 20:41], whole[9:290, 20:41]
    )
    assert np.std(whole - denoise_colors(noisy.astype(float), 255, (4, 2, 1))) < 0.8
