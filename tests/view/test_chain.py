"""The one chain, as programs and commands meet it."""

import io

import numpy as np
import pytest
from PIL import Image

import edge
from edge.frames.nosignal import no_signal
from edge.gui.preview.scene import Preview
from edge.gui.simulator.scene import Simulator
from edge.gui.simulator.sensor import SimulatedSensor
from edge.options.source import CameraControls, SourceOptions
from edge.options.view import ViewOptions
from edge.options.window import SensorOptions, SheetOptions, WindowOptions, WindowSettings
from edge.sinks.display.display import Layer
from tests.core.images import noise
from tests.frames.test_arrays import picamera2_array
from tests.live.support import Given, Kept, run_out
from tests.project.surface import arguments
from tests.service.support import serving
from tests.support import photograph, run_edge

TURNED = {
    "roi": "6,4,80,50",
    "rotate": 90,
    "vflip": True,
    "zoom": 1.7,
    "center": "0.3,0.6",
    "size": "120x192",
    "method": "sharp",
}
CASES = {
    "limited YUV": ("yuv420", {**TURNED, "rival": "nearest"}),
    "full YUV": ("yuvj420", {"scale": 3, "method": "dcci"}),
    "thermal": ("gray16", {**TURNED, "colormap": "inferno"}),
    "merged": ("yuvj420", {"method": "sharp", "merge": "on", "zoom": 2}),
    "grey": ("gray", {"scale": 1.5, "range": "40,200", "method": "lanczos"}),
}


@pytest.mark.parametrize(("format", "options"), CASES.values(), ids=CASES)
def test_the_commands_and_the_library_give_the_same_bytes(tmp_path, format, options):
    array = edge.Frame.from_array(photograph()[100:164, 200:296]).to_array(format)
    array.tofile(raw := tmp_path / "in.raw")
    flags = [f"--{key}" if value is True else f"--{key}={value}" for key, value in options.items()]
    flags += ["--raw", f"96x64:{format}"]
    expected = edge.View(**options)(edge.Frame.from_array(array, format)).to_array()

    run_edge("scale", raw, tmp_path / "out.png", *flags)
    assert np.array_equal(Image.open(tmp_path / "out.png"), expected)
    with serving("--source", raw, *flags) as service:
        assert np.array_equal(Image.open(io.BytesIO(service.request("/snapshot?format=png").body)), expected)
    with edge.open(raw, raw=f"96x64:{format}", live=True) as frames:
        run_out(
            Preview(Given([frames.read()]), shown := Kept(), window_settings(options), (4000, 4000), pinned=True).hub
        )
        assert np.array_equal(shown.frames[0].to_array(), expected)


def window_settings(options):
    return WindowSettings(SourceOptions(), CameraControls(), ViewOptions().updated(options), WindowOptions())


def test_the_simulators_result_panel_shows_those_bytes_too():
    image, options = photograph(grey=True)[100:164, 200:296], {**TURNED, "size": "300x300"}
    settings = window_settings(options)
    frame = edge.Frame.from_array(edge.Frame.from_array(image).to_array("yuvj420"), "yuvj420")
    sensor, shown = SimulatedSensor(Given([frame]), SensorOptions(binning=1), settings.view), Kept()
    simulator = Simulator(sensor, shown, settings, SheetOptions(loupe=1, loupe_center=(0, 0), window=(600, 400)))
    run_out(simulator.hub)
    (sheet,) = shown.frames
    x, y, width, height = simulator.view_rect(Layer(sheet, 0, 0), (300, 50))
    assert np.array_equal(sheet.planes[0][y:, x:, 0][:height, :width], edge.View(**options)(image)[:height, :width])


@pytest.mark.parametrize("command", ["scale", "preview", "simulate", "serve"])
def test_every_command_takes_the_whole_option_table(command):
    flags = {flag.rstrip("=") for flag in arguments(command)}
    assert {"--" + name.replace("_", "-") for name in ViewOptions.specs()} <= flags


@pytest.mark.parametrize("size", [(100, 52), (100, 50)])
def test_the_luma_of_a_cameras_array_equals_resize_of_that_plane(size):
    array, (luma, *_) = picamera2_array(size, 128)
    result = edge.View(scale=2)(edge.Frame.from_array(array, format="yuvj420", size=size))
    assert np.array_equal(result.planes[0], edge.resize(luma, 2))


def test_an_array_gives_an_array_and_deep_grey_stays_deep():
    image = noise((20, 30), np.uint16)
    assert np.array_equal(edge.View(size=(45, None))(image), edge.resize(image, 1.5))
    assert not np.shares_memory(edge.View(scale=1)(image), image)


def test_an_update_applies_whole_or_not_at_all():
    view, image = edge.View(zoom=2, center=np.array([0.25, 0.5])), noise((20, 30))
    with pytest.raises(ValueError, match="zoom: 99"):
        view.update(method="nearest", zoom=99)
    assert repr(view) == "View(zoom=2.0, center=(0.25, 0.5))"
    view.update(zoom=None, scale=(2, 3))
    assert np.array_equal(view(image), edge.resize(image, (2, 3)))


def test_mistakes_are_named():
    with pytest.raises(ValueError, match="did you mean method"):
        edge.View(metod="sharp")
    with pytest.raises(ValueError, match="needs grey frames"):
        edge.View(colormap="jet")(photograph())
    with pytest.raises(TypeError, match="NumPy array"):
        edge.View()("photo.png")


def test_a_no_signal_picture_is_drawn_at_the_size_that_the_frames_had():
    view = edge.View(roi="100,0,40,30", colormap="jet")
    assert view(no_signal((64, 48), "away")).size == (128, 96)
    view(noise((30, 140)))
    card = view(no_signal((64, 48), "away"))
    assert (card.size, card.fault) == ((80, 60), "away")
