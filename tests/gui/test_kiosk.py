"""The window on a small screen with no window manager and no keyboard: SDL's finger events, and a real mouse."""

from operator import attrgetter

import av
import numpy as np
import pytest
from PIL import Image

import edge
from edge.cli import preview, simulate
from edge.gui.cards import ACCENT, label
from edge.gui.onscreen.painting import ON
from edge.gui.preview.gauges import CLIPPED
from tests.gui.conftest import matches, shows
from tests.gui.kiosk import kiosk, middle
from tests.support import photograph

SLIDE = np.ascontiguousarray(photograph()[100:180, 200:320])
TEXT = 11


@pytest.fixture
def start(kiosk_screen, tmp_path):
    Image.fromarray(SLIDE).save(tmp_path / "slide.png")
    common = "--state", tmp_path / "state", "--snapshots", tmp_path / "saved", "--method", "nearest"

    def start(*flags, source=tmp_path / "slide.png", fps=10):
        return kiosk(kiosk_screen, preview, *common, "--source", source, "--fps", fps, *flags)

    return start


def saved(window, tmp_path, suffix):
    """The one new file, which is then out of the way of the next."""
    (path,) = window.wait(lambda: list(tmp_path.glob(f"saved/edge-*{suffix}")), f"a {suffix}")
    return path.replace(tmp_path / f"taken{suffix}")


def test_the_screen_is_filled_without_a_window_manager_and_the_mouse_works_the_bar(start, tmp_path):
    def is_filled():
        return matches(window.screenshot()[:240], whole[:240])

    def click(name):
        window.mouse("mousemove", *middle(window.wait(lambda: window.find(name))), "click", 1)

    whole = SLIDE[..., [1, 1, 1]].repeat(4, 0).repeat(4, 1)
    Image.fromarray(SLIDE[..., 1]).save(grey := tmp_path / "grey.png")
    with start("--fullscreen", source=grey) as window:
        window.tap("Controls", "Set up", "Overlay", "Close")
        window.wait(is_filled, "the whole screen")
        click("Expand")
        window.wait(lambda: not window.screenshot()[:12].any() and window.scene.params.window == (432, 288), "a window")
        window.tap("Expand")
        window.wait(is_filled, "the whole screen again")

        click("Zoom in")
        click("Ruler")
        window.wait(lambda: window.scene._aids.ruler)
        x, y, width, height = window.wait(lambda: window.find("Ruler")).box
        window.wait(lambda: (window.screenshot()[y : y + height, x : x + width] == ON).all(axis=2).any(), "its state")
        before = window.scene.params
        # A double click, the wheel, and a drag that ends on the picture.
        window.mouse("mousemove", *middle(window.find("Focus")), "click", "--repeat", 2, "--delay", 20, 1, "click", 4)
        window.mouse("mousedown", 1, "mousemove", 100, 100, "mouseup", 1)
        click("Save")
        picture = np.asarray(Image.open(saved(window, tmp_path, ".png")))
        assert window.scene.params == before and before.zoom > 1 and not window.scene._aids.ruler.ends
        window.mouse("mousemove", 5, 5)
        window.idle()
        window.wait(lambda: matches(window.screenshot()[-50:], picture[-50:]), "what was under the bar")


def test_fingers_wake_zoom_pan_measure_and_calibrate_and_all_is_kept(start, tmp_path):
    with start("--fullscreen") as window:
        scene = window.scene
        window.tap("Ruler")
        place = middle(window.find("Zoom in"))
        window.idle()
        window.touch(place)
        window.wait(lambda: window.toolbar.boards)
        assert scene.params.zoom == 1 and not scene._aids.ruler.ends

        window.finger("down", (200, 160))
        window.finger("down", (280, 160), 2)
        window.finger("motion", (160, 160))
        window.finger("motion", (320, 160), 2)
        window.finger("up", (320, 160), 2)
        window.finger("motion", (256, 160))
        window.finger("up", (256, 160))
        assert (scene.params.zoom, *scene.params.center) == pytest.approx((2, 0.4, 0.5), abs=1e-3)
        window.wait(lambda: scene._shown.params.center == scene.params.center)
        assert not scene._aids.ruler.ends
        window.touch((100, 150))
        window.touch((260, 150))
        window.tap("Controls", "Measure", "Ruler spans", "1", "mm", "mm", "OK")
        window.wait_to_say("is not a length")
        window.tap("Erase", "Erase", "OK", "Close")
        assert scene.params.pixel_size == pytest.approx(1000 / 20, rel=1e-3)
        window.wait(lambda: shows(window.screenshot(), label("1 mm", TEXT * 5 // 4, ACCENT)), "the length")

        window.tap("Controls", "View", "Turn", "Colour", ("Gamma", "more"), ("Black", "more"), ("Saturation", "less"))
        window.tap("Light", ("Brightness", "more"), "Measure", "Levels")
        window.tap("Presets", "Save a preset", "1", "0", "Caps", "X", "OK")
        window.wait_to_say("saved preset 10X")
        chosen = scene.params
        assert (chosen.rotate, chosen.gamma, chosen.range, chosen.saturation) == (90, 1.1, (10, 255), 0.9)
        window.tap("Set up", "Quit")
        assert not window.window._display.frames.closed
        window.tap("Quit")
        window.ended.result(30)

    def settings():
        names = "zoom", "rotate", "gamma", "range", "saturation", "pixel_size"
        return [[*np.round(each.center, 6), *attrgetter(*names)(each)] for each in (window.scene.params, chosen)]

    with start("--fullscreen") as window:
        assert settings()[0] == settings()[1] and window.scene.state.histogram
        assert window.scene._source.controls.ev == pytest.approx(1 / 3, abs=1e-3)
        window.tap("Controls", "Set up", "Restore settings", "Restore settings")
        window.wait_to_say("settings restored")
        assert settings()[0] == [0.5, 0.5, 1, 0, 1, None, 1, None] and not window.scene.state.histogram
        window.tap("Presets", "10X")
        window.wait_to_say("preset 10X")
        assert settings()[0] == settings()[1]
        window.tap("Delete", "Delete")
        window.wait_to_say("deleted preset 10X")

    with start("--rotate", 180) as window:
        assert (window.scene.params.rotate, window.scene.params.gamma) == (180, 1.1)


def test_the_keyboard_types_a_name_without_giving_commands(start, caplog):
    with start("--fullscreen", "--state", "none") as window:
        window.mouse("mousemove", 5, 5)
        window.tap("Controls", "Presets", "Save a preset")
        window.wait(window.takes_text)
        window.mouse("type", '../q "5%t"!')
        window.mouse("key", "BackSpace", "Return")
        window.wait_to_say('saved preset ../q "5%t"')
        assert window.scene.params.rotate == 0
        window.mouse("key", "shift+h")
        window.wait(lambda: window.scene.params.steady)
        window.mouse("key", "1")
        window.wait(lambda: not window.scene.params.steady)
    assert "restart" not in caplog.text  # Its user has asked that nothing be kept.


def test_a_flat_and_white_make_a_tinted_field_even_and_neutral(start, tmp_path):
    def spread():
        """Of the picture's levels, over its places and its colours."""
        return np.ptp(window.window._frame.to_array())

    shading = 1 - 0.3 * np.hypot(*np.meshgrid(np.linspace(-1, 1, 120), np.linspace(-1, 1, 80))) ** 2 / 2
    Image.fromarray(np.uint8(shading[..., np.newaxis] * (190, 180, 140))).save(field := tmp_path / "field.png")
    with start(source=field, fps=30) as window:
        assert spread() > 80
        window.tap("Controls", "Set up", "Take dark")
        window.wait(lambda: "dark" in window.scene.messages._latest[0], "a refusal")
        assert window.scene.params.dark is None
        window.tap("Take flat")
        window.wait_to_say("flat taken")
        window.tap("Light", "Set white")
        window.wait(lambda: spread() <= 6, "an even grey")
    with start(source=field) as window:
        window.wait(lambda: spread() <= 6, "the kept flat and white")
        window.tap("Controls", "Set up", "Drop", "Drop")
        window.wait(lambda: spread() > 40, "the shading")


def test_a_frozen_thermal_picture_is_saved_with_its_own_values_and_a_clip_is_finished(start, tmp_path):
    with start("--fullscreen", "--temperature", "centikelvin", "--colormap", "iron", source="sim:thermal") as window:
        scene = window.scene
        window.tap("Record")
        window.wait(lambda: scene.worker.h264.published.count > 2, "some video")
        assert window.wait(lambda: window.find("Stop")).item.on
        window.wait(lambda: (np.abs(window.screenshot()[:24, 380:] - np.array(CLIPPED)).max(2) < 45).any(), "a sign")
        window.tap("Freeze", "Zoom in")
        moment = scene.worker.frozen.frame
        assert scene.budget.used >= moment.planes[0].nbytes
        window.wait(lambda: scene.hub.latest.timestamp_ns > moment.timestamp_ns + 3e8, "later frames")
        view = {"temperature": "centikelvin", "colormap": "iron", "legend": True, "zoom": scene.params.zoom}
        expected = edge.View(size=window.window._frame.size, method="nearest", **view)(moment.planes[0])
        window.wait(lambda: matches(window.window._frame.to_array(), expected), "the moment, with its legend")
        window.tap("Save")
        assert matches(np.asarray(Image.open(saved(window, tmp_path, ".png"))), expected)
        window.tap("Controls", "Save", "Raw values")
        raw = Image.open(saved(window, tmp_path, ".png"))
        assert np.array_equal(raw, moment.planes[0]) and "C" in raw.getexif()[0x010E]
        window.tap("Close", "Freeze")
        assert scene.worker.frozen is None
    with av.open(str(next(tmp_path.glob("saved/*.mp4")))) as clip:
        frames = [frame.to_ndarray(format="rgb24") for frame in clip.decode(video=0)]
    assert len(frames) > 2 and np.ptp(frames[0][-40:], axis=2).mean() > 40  # A palette, where the bar is grey.


def test_the_simulator_has_the_controls_that_apply_to_it(kiosk_screen):
    with kiosk(kiosk_screen, simulate, "--source", "sim", "--capture-size", "96x64", "--fps", 2) as window:
        window.tap("Zoom in", "Freeze", "Controls", "Mirror")
        assert window.scene.params.zoom == 4 and window.scene.params.hflip and window.scene.worker.frozen
        assert [cell.item.label for cell in window.toolbar.boards[0].cells] == ["View", "Set up", "Close"]


def test_mending_is_counted_and_can_be_switched_off_and_a_stack_has_the_legend(start, tmp_path):
    with start("--temperature", "centikelvin", "--colormap", "iron", source="sim:thermal", fps=30) as window:
        window.tap("Controls", "Set up")
        window.wait(lambda: window.find("Mend bad pixels: 1 mended"), "the count")
        window.tap("Mend bad pixels")
        window.wait(lambda: window.scene.params.mend is False and not window.scene.defects.mended)
        window.tap("Mend bad pixels", "Remove chessboard")
        window.wait(lambda: window.scene.params.chessboard and window.scene.params.mend)
        window.tap("Save", "Stack 16 frames")
        stack, shown = np.asarray(Image.open(saved(window, tmp_path, ".png"))), window.window._frame.to_array()
    bar = np.s_[shown.shape[0] // 3 : shown.shape[0] * 2 // 3, -16:-14]
    assert matches(stack[bar], shown[bar]) and np.ptp(shown[bar][..., 0]) > 50


def test_the_light_is_locked_and_freed_and_a_dark_removes_hot_pixels(start):
    flags = "--capture-size", "160x90", "--size", "160x90", "--exposure", 0.1, "--gain", 1
    with start(*flags, "--fullscreen", source="sim:microscope", fps=30) as window:
        camera = window.scene._source
        window.wait(lambda: window.window._frame.planes[0].max() > 80, "hot pixels")
        window.tap("Controls", "Set up", "Take dark")
        window.wait_to_say("dark taken")
        window.wait(lambda: window.window._frame.planes[0].max() < 40, "none")
        window.tap("Light", "All auto")
        window.wait(lambda: camera.controls.exposure is None)
        window.tap("Lock light")
        window.wait_to_say("exposure and white balance locked")
        assert camera.controls.exposure > 0 and len(camera.controls.white_balance) == 2
        window.tap("Lock light")
        window.wait(lambda: (camera.controls.exposure, camera.controls.white_balance) == (None, None))
