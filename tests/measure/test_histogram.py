from dataclasses import replace

import numpy as np
import pytest

from edge import View
from edge.frames.color import convert
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.measure.histogram import histogram
from edge.options.view import ViewOptions
from tests.support import photograph
from tests.view.optics import in_every_format
from tests.view.thermal import corrected

WHOLE = ViewOptions()


@pytest.mark.parametrize(
    "options", [{}, {"rotate": 90, "zoom": 2, "center": "0,1"}, {"roi": "8,16,64,32", "hflip": True, "zoom": 4}]
)
def test_it_counts_the_pixels_that_the_view_shows(options):
    frame, view = Frame.from_array(photograph(grey=True)[:128, :192]), View(method="nearest", scale=1, **options)
    shown = view(frame).planes[0]
    assert histogram(frame, view.options).counts == pytest.approx(np.histogram(shown, 64, (0, 256))[0] / shown.size)


def test_a_large_frame_is_sampled_from_its_finest_stream():
    photo = photograph(grey=True)
    frame = replace(Frame.from_array(np.zeros((64, 64), np.uint8)), finer=Frame.from_array(photo))
    expected = np.histogram(photo, 64, (0, 256))[0] / photo.size
    assert histogram(frame, WHOLE).counts == pytest.approx(expected, abs=0.003)


@pytest.mark.parametrize(
    ("bits", "full_range", "black", "white"),
    [(8, True, 0, 255), (8, False, 16, 235), (10, False, 64, 940), (12, True, 0, 4092), (16, True, 0, 1023 << 6)],
)
def test_clipping_knows_the_range_and_depth(bits, full_range, black, white):
    def read(*levels):
        plane = np.tile(np.array(levels, np.uint8 if bits == 8 else np.uint16), (8, 2))
        return histogram(Frame((plane,), PixelFormat.GRAY, bits, full_range), WHOLE)

    clipped = read(black, white, white, white // 2)
    assert (clipped.counts[0], clipped.counts[-1], *clipped[1:]) == (0.25, 0.5, 0.25, 0.5, True)
    assert read(black + 1, white - 1, white - 1, white // 2)[1:] == (0, 0, False)


def test_one_colour_at_white_is_clipping_and_one_at_black_is_not():
    assert histogram(Frame.from_array(np.full((8, 8, 3), (255, 0, 0), np.uint8)), WHOLE)[1:] == (0, 1, True)
    assert histogram(Frame.from_array(np.full((8, 8, 4), (90, 0, 0, 255), np.uint8)), WHOLE)[1:] == (0, 0, False)


@pytest.mark.parametrize("format", [PixelFormat.YUV420, PixelFormat.YUV422, PixelFormat.YUV444])
@pytest.mark.parametrize(("bits", "full_range"), [(8, True), (8, False), (10, False)])
def test_one_colour_at_white_is_clipping_in_a_cameras_yuv_too(format, bits, full_range):
    field = np.full((32, 64, 3), (250, 240, 172), np.uint8)
    field[:, 32:, 0] = 255
    frame = convert(Frame.from_array(field), format, bits=bits, full_range=full_range)
    assert histogram(frame, WHOLE.updated({"roi": "1,1,27,29"}))[1:] == (0, 0, False)
    assert histogram(frame, WHOLE.updated({"roi": "37,3,27,29"}))[1:] == (0, 1, True)


def test_a_stuck_pixel_is_no_warning():
    plane = np.full((8, 8), 100, np.uint8)
    plane[2, 2] = 255
    assert not histogram(Frame.from_array(plane), WHOLE).clipping


def test_signed_levels_span_the_scene_and_leave_out_the_dead():
    ramp = np.tile(np.linspace(-5, 35, 64, dtype=np.float32), (8, 1))
    ramp[4, 9], ramp[4, 40] = np.nan, -273
    result = histogram(corrected(Frame.from_array(ramp)), WHOLE)
    assert result.counts == pytest.approx([1 / 64] * 64, abs=0.003)
    assert not result.clipping
    assert not any(histogram(corrected(Frame.from_array(ramp * np.nan)), WHOLE).counts)


def test_temperatures_span_the_scene_without_its_telemetry():
    ramp = np.pad(np.tile(np.arange(29000, 29128, dtype=np.uint16), (60, 1)), ((0, 2), (0, 0)))
    result = histogram(corrected(Frame.from_array(ramp)), WHOLE.updated({"temperature": "centikelvin"}))
    assert (result.counts, result.clipping) == (pytest.approx([1 / 64] * 64), False)


@pytest.mark.parametrize("zoom", [1, 32])
def test_every_format_adds_up(zoom):
    for frame in in_every_format(np.arange(64, 128, dtype=np.uint8).reshape(8, 8)):
        result = histogram(frame, ViewOptions(zoom=zoom))
        assert (sum(result.counts), result.clipping) == (pytest.approx(1), False)
