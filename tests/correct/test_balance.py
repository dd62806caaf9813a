"""`ev` and `white_balance` on arrays and files."""

import numpy as np
import pytest
from PIL import Image
from pytest import approx

import edge
from edge.errors import InputError
from edge.frames.color import convert
from edge.frames.formats import Matrix, PixelFormat
from tests.support import photograph, run_edge

YELLOW, BLUE = (200, 170, 110), (120, 150, 190)


def field(color, size=(40, 30), dtype=np.uint8):
    return np.full((size[1], size[0], len(color)), color, dtype)


def cast(rgb):
    return np.ptp(np.asarray(rgb)[..., :3].mean(axis=(0, 1)))


def lit(rgb, gains):
    """By the sRGB standard's own formulas."""
    levels = rgb / 255
    light = np.where(levels <= 0.04045, levels / 12.92, ((levels + 0.055) / 1.055) ** 2.4) * gains
    return 255 * np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055).clip(0, 1)


def unscaled(**options):
    return edge.View(scale=1, method="nearest", **options)


@pytest.mark.parametrize(
    ("options", "gains"),
    [
        ({"ev": 1}, (2, 2, 2)),
        ({"ev": "-2/3"}, [2 ** (-2 / 3)] * 3),
        ({"white_balance": "1.2,1.8", "ev": -1}, (0.6, 0.5, 0.9)),
        ({"white_balance": (0.8, 1.2)}, (1, 1.25, 1.5)),
    ],
)
def test_gains_multiply_the_light(options, gains):
    picture = photograph()[::8, ::8]
    is_above_the_knee = picture > 20
    assert np.abs(unscaled(**options)(picture) - lit(picture, gains))[is_above_the_knee].max() <= 1


@pytest.mark.parametrize("color", [YELLOW, BLUE, (60, 40, 24)])
@pytest.mark.parametrize(
    ("format", "coding"),
    [
        (PixelFormat.RGB, {}),
        (PixelFormat.RGB, {"bits": 16}),
        (PixelFormat.RGBA, {}),
        (PixelFormat.YUV420, {}),
        (PixelFormat.YUV420, {"full_range": False, "matrix": Matrix.BT709}),
        (PixelFormat.YUV422, {"bits": 10}),
        (PixelFormat.YUV444, {}),
    ],
)
def test_once_is_neutral_in_every_format(format, coding, color):
    noisy = field(color, (61, 47)) + np.random.default_rng(1).normal(0, 2, (47, 61, 3))
    frame = convert(edge.Frame.from_array(np.rint(noisy).astype(np.uint8)), format, **coding)
    result = convert(unscaled(white_balance="once")(frame), PixelFormat.RGB, bits=8)
    assert cast(result.planes[0]) <= 2


@pytest.mark.parametrize(
    "view",
    [
        {"zoom": 4, "center": (0.85, 0.2)},
        {"zoom": 4, "center": (0.8, 0.85), "rotate": 90},
        {"zoom": 4, "center": (0.15, 0.2), "hflip": True},
        {"roi": (60, 0, 20, 24)},
    ],
)
def test_once_measures_the_middle_of_the_view(view):
    picture = field(BLUE, (80, 60))
    picture[:24, 56:] = YELLOW
    assert unscaled(**view)(picture)[5, 10].tolist() == list(YELLOW)
    assert unscaled(white_balance="once", **view)(picture)[5, 10] == approx(200, abs=1)


def test_once_is_held_until_it_is_asked_for_again():
    view = unscaled(white_balance="once")
    assert cast(view(field(YELLOW))) <= 1
    view.update(zoom=2, ev=-1)
    assert cast(view(field(BLUE))) > 70
    view.update(white_balance="once")
    assert cast(view(field(BLUE))) <= 1
    view.update(white_balance=None, ev=None)
    assert view(field(BLUE))[0, 0].tolist() == list(BLUE)


def test_highlights_neither_mislead_once_nor_take_a_tint():
    picture = field(YELLOW)
    picture[:, 19:21] = 255
    result = unscaled(white_balance="once")(picture)
    assert cast(result[:, :19]) <= 1 and result[:, 19:21].min() == 255


def test_once_is_measured_after_the_flat(tmp_path):
    picture = np.rint(lit(field(YELLOW, (120, 90)), np.linspace((1, 1, 1), (0.8, 0.6, 0.3), 120))).astype(np.uint8)
    Image.fromarray(picture).save(tmp_path / "flat.png")
    result = unscaled(white_balance="once", flat=tmp_path / "flat.png")(picture)
    assert max(cast(result[:, start : start + 20]) for start in range(0, 120, 20)) <= 2


@pytest.mark.parametrize(
    ("picture", "options", "words"),
    [
        (field((255, 220, 140)), {"white_balance": "once"}, "is clipped"),
        (field((9, 8, 4)), {"white_balance": "once"}, "nearly black"),
        (field((200, 20, 0)), {"white_balance": "once"}, "too strongly coloured"),
        (field((*YELLOW, 0)), {"white_balance": "once"}, "transparent"),
        (field(YELLOW)[..., 0], {"white_balance": "once"}, "these frames are grey"),
        (field(YELLOW)[..., 0], {"white_balance": "2,1"}, "these frames are grey"),
        (field(YELLOW, dtype=np.float32)[..., 0], {"ev": 1}, "values that these frames measure"),
        (field(YELLOW, dtype=np.uint16), {"ev": 4}, "take at most 8"),
        (field(YELLOW), {"white_balance": "daylight"}, "a camera's own setting"),
        (field(YELLOW), {"white_balance": "onec"}, "did you mean once"),
        (field(YELLOW), {"ev": "9"}, "from -8 to 8"),
        (field(YELLOW), {"ev": "1/0"}, "from -8 to 8"),
    ],
)
def test_what_cannot_be_balanced_says_why(picture, options, words):
    with pytest.raises(InputError, match=words):
        unscaled(**options)(picture)


def test_a_folder_takes_its_white_from_the_first_picture(tmp_path):
    (folder := tmp_path / "in").mkdir()
    for name, color in ("a", YELLOW), ("b", BLUE):
        Image.fromarray(field(color)).save(folder / f"{name}.png")
    run_edge("scale", folder, f"{tmp_path}/out/", "--white-balance", "once", "--ev", "-1")
    gains = np.array([1, 1.437, 3.705]) / 2
    for name, color in ("a", YELLOW), ("b", BLUE):
        assert np.asarray(Image.open(tmp_path / f"out/{name}.png"))[9, 9] == approx(lit(np.array(color), gains), abs=1)


def test_a_stack_is_balanced():
    frames = field(YELLOW, (64, 48)) + np.random.default_rng(1).integers(0, 3, (3, 48, 64, 3), np.uint8)
    assert cast(edge.stack(frames, scale=1, white_balance="once")) <= 1
