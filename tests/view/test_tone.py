import matplotlib
import numpy as np
import pytest

from edge.frames.color import to_rgb
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.options.scaling import ScaleOptions
from edge.options.view import ViewOptions
from edge.view.scaler import FrameScaler
from edge.view.view import View
from tests.support import photograph

RAMP = np.tile(np.arange(256, dtype=np.uint16).repeat(2), (4, 1))


def mapper(**settings):
    return View.of(ViewOptions().updated({"scale": 1, **settings}), live=True)


def test_a_fixed_range_is_spread_over_all_levels():
    frame = Frame.from_array(np.array([[0, 29000, 29400, 31000, 65535]], np.uint16), timestamp_ns=5)
    result = mapper(range="29000,31000")(frame)
    assert (result.format, result.bits, result.timestamp_ns) == (PixelFormat.GRAY, 8, 5)
    assert result.planes[0].tolist() == [[0, 0, 51, 255, 255]]


@pytest.mark.parametrize("name", ["inferno", "magma", "plasma", "viridis", "turbo"])
def test_colours_are_matplotlibs(name):
    result = mapper(range="0,255", colormap=name)(Frame.from_array(RAMP))
    assert np.abs(to_rgb(result)[:, ::2] - matplotlib.colormaps[name](RAMP[:, ::2])[..., :3] * 255).max() <= 1


def test_8_bit_grey_keeps_its_levels_and_colour_passes_through_with_a_warning(caplog):
    grey = np.array([[16, 100, 235]], np.uint8)
    assert np.array_equal(mapper()(Frame.from_array(grey)).planes[0], grey)
    assert np.array_equal(mapper(colormap="black-hot")(Frame.from_array(grey)).planes[0], 255 - grey)
    assert mapper()(Frame((grey,), PixelFormat.GRAY, full_range=False)).planes[0].tolist() == [[0, 98, 255]]
    color = Frame.from_array(photograph()[:8, :8])
    assert np.array_equal(mapper(colormap="jet")(color).planes[0], color.planes[0])
    assert "--colormap needs grey frames, and these are rgb" in caplog.text


def test_the_automatic_range_ignores_dead_pixels_and_does_not_amplify_a_flat_scene():
    scene = 30000 + RAMP
    scene[0, :2] = 0, 65535
    levels = mapper()(Frame.from_array(scene)).planes[0]
    assert np.abs(levels[1].astype(int) - RAMP[1]).max() <= 2
    assert np.ptp(mapper()(Frame.from_array(30000 + RAMP % 2)).planes[0]) <= 16


def test_the_automatic_range_follows_the_scene_gradually():
    tone = mapper()
    steps = (0, 0), (100, 10**7), (100, 10**10)
    before, at_once, later = (
        tone(Frame.from_array(RAMP + rise, timestamp_ns=when)).planes[0][0, 200] for rise, when in steps
    )
    assert at_once > before + 90 and later == before


def test_the_temperature_half_of_a_stacked_frame_is_scaled_before_it_is_mapped():
    stacked = np.full((48, 32), 65535, np.uint16)
    stacked[24:] = 20000 + 40 * (np.arange(32) >= 16)
    scaled = FrameScaler(ScaleOptions(method="bilinear", size=(1280, 960), roi=(0, 24, 32, 24)))(
        Frame.from_array(stacked)
    )
    rgb = to_rgb(mapper(colormap="inferno")(scaled))
    # Mapping first would blend the two end colours, and miss the purple and red between them.
    assert np.abs(rgb[0, 640] - np.multiply(matplotlib.colormaps["inferno"](0.5)[:3], 255)).max() < 12
    assert np.array_equal(rgb[0], rgb[-1])
