import random
import time
from dataclasses import replace

import cv2
import numpy as np
import pytest

import edge
from edge.errors import InputError
from edge.frames.color import convert
from edge.frames.density import density_of
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.geometry.transform import ViewTransform, length_text
from edge.options.view import ViewOptions
from tests.support import photograph
from tests.view.letters import says
from tests.view.thermal import disc, read


def two_streams(draw):
    """A camera whose options count in 480x270, with 400x225 and 1152x648 to choose from."""
    small, fine = (Frame.from_array(draw(size)) for size in ((400, 225), (1152, 648)))
    return replace(small, finer=fine, nominal_size=(480, 270))


def geometries(count):
    chance = random.Random(15)
    for _ in range(count):
        yield {
            "zoom": chance.choice([1, 1, 1.7, 4, 6.3]),
            "rotate": chance.choice([0, 90, 180, 270]),
            "hflip": chance.random() < 0.5,
            "vflip": chance.random() < 0.5,
            "roi": chance.choice([None, (121, 60, 240, 151)]),
            "size": chance.choice([(384, 216), (640, 640), (900, 500)]),
            "center": (chance.uniform(0.49, 0.51), chance.uniform(0.49, 0.51)),
        }


def test_the_ruler_and_the_scale_bar_are_right_to_a_pixel():
    """Two spots lie 10 pixels of 2.5 µm apart across, and 7.5 down."""

    def spots(size):
        y, x = (np.mgrid[: size[1], : size[0]] + 0.5) * 480 / size[0]
        glow = [np.exp(-((x - a) ** 2 + (y - b) ** 2) / 5) for a, b in ((236, 131), (246, 138.5))]
        return np.rint(250 * np.dstack([*glow, 0 * x])).astype(np.uint8)

    frame = two_streams(spots)
    for geometry in geometries(24):
        view = edge.View(method="bicubic", pixel_size="2.5um", **geometry)
        picture = view(frame)
        pixels, (width, height) = picture.planes[0], picture.size
        white = pixels.min(axis=2) == 255
        moments = (cv2.moments(np.where(pixels[..., 2], 0, pixels[..., channel])) for channel in (0, 1))
        a, b = (((m["m10"] / m["m00"] + 0.5) / width, (m["m01"] / m["m00"] + 0.5) / height) for m in moments)
        across = 18.75 if geometry["rotate"] % 180 else 25
        pitch = across / (abs(a[0] - b[0]) * width)
        field = ViewTransform.of(view.options, frame)
        assert field.distance(a, b) == pytest.approx(31.25, abs=pitch / 2), geometry
        assert float(density_of(picture).across) == pytest.approx(width / field.width)
        bar, text = white[white.any(axis=1)][-1].sum(), max(14, min(width // 32, height // 26))
        (length,) = (n for n in (2, 5, 10, 20, 50, 100, 200) if 0.9 < bar * pitch / n < 1.1)
        assert abs(bar - length * width / field.width) <= 0.5 and says(pixels, f"{length} µm", text), geometry


def test_readings_are_of_the_pixel_that_is_shown_there():
    plane = np.random.default_rng(0).permutation(480 * 270).reshape(270, 480).astype(np.float32)
    places = np.random.default_rng(1).random((40, 2))
    for geometry in geometries(24):
        shown = edge.View(method="nearest", **geometry)(plane)
        found, size = read(plane, temperature="celsius", mend=False, **geometry), np.array(shown.shape[::-1])
        pixels = (places * size).astype(int)
        assert np.mean([found.at(tuple((at + 0.5) / size)) == shown[at[1], at[0]] for at in pixels]) > 0.9, geometry
        assert found.min <= shown.min() and shown.max() <= found.max
        assert (found.at(found.coldest), found.at(found.hottest)) == (found.min, found.max)


def test_the_legend_names_the_range_and_the_extremes():
    view = edge.View(scale=20, temperature="celsius", range="-15,45", colormap="iron", legend=True)
    shown = view(disc())
    assert all(says(shown, f"{degrees:.1f} °C", 18) for degrees in (-15, 45, -5, 35))
    assert not says(shown, "36.6 °C", 18)
    assert np.abs(shown[120 + 40, 625].astype(int) - shown[250, 300]).max() <= 3


def test_a_reading_just_below_freezing_has_no_sign():
    below, above = (np.where(disc() > 0, 9, ice).astype(np.float32) for ice in (-0.03, 0.03))
    views = (edge.View(scale=10, method="nearest", temperature="celsius", legend=True) for _ in range(2))
    assert np.array_equal(next(views)(below), next(views)(above))


def test_the_hottest_reading_stands_out_on_the_white_that_it_marks():
    shown = edge.View(scale=20, temperature="celsius", legend=True)(disc())
    label = shown[221:239, 325:387]
    plate, letters = (((level / 255 + 0.055) / 1.055) ** 2.4 + 0.05 for level in (label.min(), label.max()))
    assert letters / plate > 4.5  # WCAG's least contrast for text.


def test_marks_that_do_not_fit_get_one_warning(caplog):
    edge.View(size="320x", temperature="celsius", legend=True, timestamp=True, pixel_size="1mm")(disc())
    assert not caplog.messages
    view = edge.View(temperature="celsius", legend=True)
    view(disc())
    view(disc())
    (warning,) = caplog.messages
    assert "64x48" in warning and "--size" in warning


def test_the_timestamp_is_a_files_own_time_or_the_clocks():
    frame = Frame.from_array(np.zeros((240, 320), np.uint8), timestamp_ns=3_725_040_000_000)
    assert says(edge.View(timestamp=True)(frame).planes[0], "1:02:05.040", 18)
    before = time.strftime("%Y-%m-%d %H:%M")
    shown = edge.View(timestamp=True)(replace(frame, timestamp_ns=time.monotonic_ns(), live=True)).planes[0]
    assert says(shown, before, 18) or says(shown, time.strftime("%Y-%m-%d %H:%M"), 18)


@pytest.mark.parametrize("merge", ["off", "on"])
@pytest.mark.parametrize(("format", "bits"), [("yuv420", 8), ("yuv422", 10), ("rgba", 8), ("rgb", 16), ("gray", 8)])
def test_marks_look_the_same_in_every_format_and_touch_nothing_else(format, bits, merge):
    grey = Frame.from_array(photograph(grey=True)[:161, :241])
    frame = convert(grey, PixelFormat(format), bits=bits, full_range=not format.startswith("yuv")).copy()
    kept, options = frame.copy(), {"scale": 1, "merge": merge}
    view = edge.View(crosshair=True, timestamp=True, pixel_size=1, **options)
    wanted = edge.View(crosshair=True, timestamp=True, pixel_size=1, **options)(grey).planes[0]
    assert np.abs(convert(view(frame), PixelFormat.RGB, bits=8).planes[0] - wanted[..., None].astype(int)).max() <= 2
    assert 0.02 < np.mean(wanted != grey.planes[0]) < 0.15
    view.update(crosshair=False, timestamp=False, scale_bar=False)
    assert all(map(np.array_equal, view(frame).planes, kept.planes))


@pytest.mark.parametrize("size", [(1, 1), (3, 200), (40, 9)])
def test_marks_are_cut_off_by_a_tiny_picture(size):
    marks = dict.fromkeys(("crosshair", "timestamp", "legend", "peaking"), True)
    assert edge.View(size=size, pixel_size=1, temperature="celsius", **marks)(disc()).shape[:2] == size[::-1]


def test_peaking_colours_a_sharp_edge_and_not_a_soft_one():
    plane = np.zeros((120, 240), np.uint8)
    plane[:, 60:180] = 200
    plane[:, 120:] = cv2.GaussianBlur(plane, (0, 0), 5)[:, 120:]
    columns = np.nonzero(np.ptp(edge.View(peaking=True)(plane), axis=2))[1]
    assert len(columns) > 200 and np.abs(columns - 119.5).max() < 2


@pytest.mark.parametrize(("format", "bits"), [("yuv420", 8), ("yuv422", 10), ("rgba", 16)])
def test_peaking_has_its_full_colour_in_every_format(format, bits):
    grey = Frame.from_array(np.tile(np.repeat(np.uint8([40, 200]), 32), (48, 1)))
    frame = convert(grey, PixelFormat(format), bits=bits, full_range=not format.startswith("yuv"))
    shown = convert(edge.View(size="127x95", peaking=True)(frame), PixelFormat.RGB, bits=8).planes[0]
    assert shown[4:-4, 63, 0].min() > 200 and shown[4:-4, 63, 1].max() < 70
    assert np.ptp(np.delete(shown, np.s_[60:67], axis=1), axis=2).max() <= 2


def test_measured_values_are_never_drawn_over():
    result = edge.View(scale=10, pixel_size="1mm", overshoot=False)(Frame.from_array(disc()))
    assert (result.planes[0][-40:] == -5).all() and density_of(result).per("mm").across == 10
    with pytest.raises(InputError, match="--crosshair would change measured values"):
        edge.View(crosshair=True)(disc())


@pytest.mark.parametrize("text", ["0.65", "0,65 µm", "650nm", "0.00065 MM", "0.65um/px", "6.5e-7m", 0.65])
def test_lengths_as_people_write_them(text):
    assert ViewOptions().updated({"pixel_size": text}).pixel_size == pytest.approx(0.65)


@pytest.mark.parametrize("text", ["0", "-1um", "um", "3 furlongs", "1x2", "nan", ""])
def test_what_is_no_length(text):
    with pytest.raises(InputError, match=r"pixel_size: .* such as 0\.65um"):
        edge.View(pixel_size=text)


def test_a_comma_that_may_part_thousands_is_not_guessed_at():
    with pytest.raises(InputError, match=r"'1,200 nm' may mean 1200 or 1\.200"):
        edge.View(pixel_size="1,200 nm")
    assert [edge.View(pixel_size=text).options.pixel_size for text in ("0,125", "1,25")] == [0.125, 1.25]


def test_lengths_are_written_in_the_unit_that_suits():
    texts = [length_text(length, "µm") for length in (0, 0.08, 12.3456, 999.97, 2.5e6)]
    assert texts == ["0 µm", "80 nm", "12.35 µm", "1 mm", "2.5 m"]
