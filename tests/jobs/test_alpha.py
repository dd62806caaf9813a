"""Transparent pictures are resampled with premultiplied alpha."""

import numpy as np
import pytest
from PIL import Image

import edge as library
from edge.frames.alpha import premultiplied
from edge.frames.frame import Frame
from edge.options.scaling import ScaleOptions
from edge.view.scaler import FrameScaler
from tests.jobs.peers import difference, noise
from tests.support import photograph


def scaled(image, method):
    return premultiplied(FrameScaler(ScaleOptions(method=method)))(Frame.from_array(image)).planes[0]


@pytest.mark.parametrize(
    "words",
    [
        *(("scale", "--method", method) for method in ("bilinear", "bicubic", "lanczos", "dcci", "sharp")),
        ("scale", "--scale", "0.4"),
        ("decimate",),
        ("swirl", "--strength", "0.02"),
    ],
    ids=" ".join,
)
def test_hidden_colours_do_not_bleed(edge, words):
    y, x = np.mgrid[:32, :32]
    disc = np.hypot(x - 14, y - 15)[..., None] < 9
    Image.fromarray(np.where(disc, (200, 0, 90, 255), (0, 255, 0, 0)).astype(np.uint8)).save("in.png")
    edge(words[0], "in.png", "out.png", *words[1:])
    result = np.asarray(Image.open("out.png"))
    alpha = result[..., 3]
    assert (alpha.min(), alpha.max()) == (0, 255)
    assert not result[alpha > 0, 1].any()
    assert np.abs(result[alpha > 15, :3].astype(int) - (200, 0, 90)).max() <= 1


@pytest.mark.parametrize(("dtype", "faint", "tolerance"), [(np.uint8, 1, 1), (np.uint16, 1, 64), (np.uint16, 300, 64)])
def test_faint_pixels_keep_their_colour(dtype, faint, tolerance):
    image = noise(12, 12, 4, dtype=dtype)
    image[..., 3] = faint
    image[0, 0, 3] = np.iinfo(dtype).max
    expected = library.reference.resize(image, 2, method="bilinear")
    assert difference(scaled(image, "bilinear")[4:, 4:], expected[4:, 4:].round()).max() <= tolerance


def test_it_matches_premultiplying_in_floating_point():
    image = np.dstack([photograph()[:40, :40], noise(40, 40)])
    alpha = image[..., 3].astype(np.float32)
    weights, *colors = (
        np.asarray(Image.fromarray(plane).resize((80, 80), Image.BILINEAR))
        for plane in (alpha, *(image[..., channel] * alpha for channel in range(3)))
    )
    expected = np.dstack([*(color / weights for color in colors), weights])
    assert difference(scaled(image, "bilinear"), expected.round()).max() <= 1


def test_an_opaque_picture_comes_out_as_without_alpha():
    image = photograph()[:30, :30]
    result = scaled(np.dstack([image, np.full((30, 30), 255, np.uint8)]), "sharp")
    assert np.array_equal(result[..., :3], library.resize(image, 2))
    assert (result[..., 3] == 255).all()
