"""A flat and gains under the curves of libcamera's tuning files, against a camera in floats."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

import edge
from edge.correct.flatfiles import camera_tags
from edge.frames.color import convert
from edge.frames.formats import PixelFormat
from edge.frames.gamma import GammaCurve
from edge.sinks.files.opening import open_sink
from edge.streaming.ends import Origin
from tests.correct.microscope import corrected, saved, unevenness
from tests.support import photograph

RGB, YUV420, GRAY = PixelFormat.RGB, PixelFormat.YUV420, PixelFormat.GRAY
# Light in 64ths, and levels: some of the points of the usual tuning, of a Pi 5's imx708 and of imx477_scientific.
LIGHT = 0, 1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40, 48, 56, 64
LEVELS = {
    "usual": "0 5040 9338 12356 15312 20790 25744 30035 33975 37600 40642 45749 49621 52698 54876 58656 61183 63419",
    "pi 5": "0 5033 9309 12312 15225 20534 25212 29167 32696 35849 38445 42687 45871 48441 50470 54294 57824 61558",
    "imx477": "0 4608 8401 11418 13922 18056 21488 24477 27154 29597 31856 35952 39621 42969 46065 51677 56704 61292",
    "linear": " ".join(str(1024 * light) for light in LIGHT[:-1]),
}
CURVES = {
    name: GammaCurve(tuple(min(1024 * light, 65535) for light in LIGHT), (*map(int, levels.split()), 65535))
    for name, levels in LEVELS.items()
}


def response(shape=(96, 144)):
    """Corners at 40%, colour shading, a yellow lamp and a speck of dust."""
    y, x = np.meshgrid(*(np.linspace(-1, 1, side) for side in shape), indexing="ij")
    dust = 1 - 0.3 * np.exp(-((x - 0.5) ** 2 + y * y) / 0.02)
    return np.dstack([dust * corners ** ((x * x + y * y) / 2) for corners in (0.36, 0.4, 0.44)]) * (1, 0.9, 0.6)


def developed(light, curve="usual"):
    """In 16 bits."""
    return np.interp(65535 * light, *CURVES[curve])


def filmed(light, format=RGB, curve="usual", seed=0, **coding):
    """Noise dithers the 8 bits, as a camera's does."""
    levels = developed(light, curve) + np.random.default_rng(seed).normal(0, 400, light.shape)
    deep = edge.Frame.from_array(np.rint(levels).clip(0, 65535).astype(np.uint16))
    return convert(deep, format, **{"bits": 8, "full_range": True} | coding)


def flat_file(folder, light, curve="usual"):
    return saved(folder / "flat.tif", np.rint(developed(light, curve)).astype(np.uint16))


def field_after_a_flat(folder, format, curve, brightness, share, **options):
    field = brightness * (response()[..., [1] * 3] if format.is_grey else response())
    view = edge.View(flat=flat_file(folder, field, curve), scale=1, **options)
    frames = (replace(filmed(share * field, format, curve, seed), gamma_curve=CURVES[curve]) for seed in range(4))
    return np.mean([view(frame).to_array() for frame in frames], axis=0)


def unevenness_after_a_flat(*case, **options):
    return unevenness(field_after_a_flat(*case, **options), 15)


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("format", [YUV420, GRAY, RGB])
def test_an_empty_field_is_even_to_two_percent_from_a_third_to_one_and_a_half_times_the_light(tmp_path, format, curve):
    # Without a gamma, the dimmer field misses 2%, which there is less than half a level. The next test has it.
    for brightness in (0.6,) if curve == "linear" else (0.25, 0.6):
        for share in 1 / 3, 1 / 2, 1, 1.5:
            assert unevenness_after_a_flat(tmp_path, format, curve, brightness, share) < 0.02


@pytest.mark.parametrize("format", [YUV420, GRAY, RGB])
def test_a_dim_field_without_a_gamma_is_even_to_one_level(tmp_path, format):
    for share in 1 / 3, 1 / 2, 1, 1.5:
        patches = cv2.blur(field_after_a_flat(tmp_path, format, "linear", 0.25, share), (15, 15))
        assert np.abs(patches - patches.mean((0, 1))).max() < 1


def test_a_named_curve_overrules_the_cameras(tmp_path):
    assert unevenness_after_a_flat(tmp_path, YUV420, "usual", 0.6, 1 / 2, camera_gamma="srgb") > 0.05


@pytest.mark.parametrize(
    "coding",
    [{"format": RGB}, {"format": RGB, "bits": 16}, {"format": PixelFormat.YUV444, "full_range": False, "bits": 10}],
    ids=["rgb", "16 bits", "limited"],
)
@pytest.mark.parametrize("gains", [(1.0, 1.2, 1.9), (0.25, 0.25, 0.25)])
def test_a_photograph_is_as_the_camera_would_show_it_without_shading(tmp_path, coding, gains):
    scene = 0.6 * (photograph()[::4, ::4] / 255) ** 2.2
    shading = response(scene.shape[:2])
    frame = filmed(scene * shading, **coding)
    after = corrected(frame, gains, flat=flat_file(tmp_path, 0.5 * shading), camera_gamma="pi")
    seen, made = (convert(each, RGB, bits=16).planes[0] for each in (frame, after))
    light = np.interp(seen, *CURVES["usual"][::-1]) / 65535
    error = np.abs(made - developed(light / shading * shading[51:76, 51:76].mean((0, 1)) * gains)) / 257
    assert error.mean() < 0.7 and error.max() < 4


def test_a_gain_of_one_alpha_and_white_are_untouched():
    ramp = np.arange(256, dtype=np.uint8)[None, :, None].repeat(4, 2)
    (after,) = corrected(ramp, (1.0, 1.5, 3.0), camera_gamma="pi").planes
    assert (after[..., [0, 3]] == ramp[..., [0, 3]]).all() and (after[0, 220:, 2] == 255).all()
    assert (after[0, 0] == 0).all() and (np.diff(after.astype(int), axis=1) >= 0).all()


@pytest.mark.parametrize("name", ["flat.tif", "flat.png"])
def test_a_flat_brings_its_cameras_curve_to_a_recording(tmp_path, caplog, name):
    taken = replace(filmed(0.6 * response(), curve="pi 5", bits=16), sensor_mode="144x96", gamma_curve=CURVES["pi 5"])
    with open_sink(path := str(tmp_path / name), Origin(), camera_tags(taken)) as sink:
        sink.write(taken)
    frame = filmed(0.25 * response(), curve="pi 5")
    after = edge.View(flat=path, white_balance="once", scale=1)(frame).to_array()
    assert unevenness(after, 9) < 0.02 and np.ptp(after.mean((0, 1))) < 1 and not caplog.messages
    corrected(replace(frame, gamma_curve=CURVES["imx477"]), flat=path)
    assert caplog.messages == [f"the flat {name} was taken with another tuning file, so it may not fit; take it again"]


@pytest.mark.parametrize(
    "numbers",
    [
        None,
        "0 0 1 1",
        [],
        [0, 0],
        [0, 0, 9],
        [0, 0, "x", 9],
        [0, 9, 9, 0],
        [0, 0, 0, 9],
        [0, 0, "nan", 9],
        [[0, 0], [9, 9]],
    ],
)
def test_numbers_that_make_no_rising_curve_are_passed_over(numbers):
    assert GammaCurve.from_numbers(numbers) is None
