"""The preview in a real window. Most sources are still, so that each screenshot has one right answer."""

import subprocess

import numpy as np
import pytest
from PIL import Image

import edge
from edge.frames.color import to_rgb
from edge.frames.nosignal import no_signal
from edge.gui.cards import ACCENT, BACKGROUND, label
from tests.gui.conftest import SCREEN, matches, shows
from tests.support import photograph, run_edge, wait_until

GREY = np.ascontiguousarray(photograph("camera", grey=True)[100:340, 150:470])
"""320x240, which the preview shows at three times that size."""
SIZE = (960, 720)


def enlarged(size=SIZE, method="sharp"):
    return in_rgb(edge.resize(GREY, size=size, method=method))


def blocks(x, y, zoom):
    """What nearest shows of the region whose top left pixel is (x, y)."""
    region = GREY[y : y + 240 // zoom, x : x + 320 // zoom]
    return in_rgb(region.repeat(3 * zoom, 0).repeat(3 * zoom, 1))


def in_rgb(grey):
    return np.dstack([grey] * 3)


def on_black(picture, size):
    left, top = (size[0] - picture.shape[1]) // 2, (size[1] - picture.shape[0]) // 2
    return np.pad(picture, ((top, top), (left, left), (0, 0)))


def top_matches(expected, rows=np.s_[:540]):
    """Messages come and go in the lowest quarter."""
    return lambda shot: shot.shape == expected.shape and matches(shot[rows], expected[rows])


@pytest.fixture
def preview(desktop, tmp_path):
    Image.fromarray(GREY).save(tmp_path / "still.png")
    common = "preview", "--source", "still.png", "--fps", 2, "--no-overlay", "--method", "sharp"
    return lambda *args, **options: desktop.open(*common, *args, cwd=tmp_path, **options)


def test_zoom_pan_and_reset_show_true_source_pixels(preview):
    with preview("--method", "nearest") as window:
        window.wait_to_show(blocks(0, 0, 1))
        window.press("plus", "equal")
        window.wait_for(top_matches(blocks(80, 60, 2)), "2x about the middle")
        window.press("Right", "Up")
        window.wait_for(top_matches(blocks(100, 45, 2)), "an eighth right and up")
        window.point(400, 300)
        window.drag(60, -30)
        window.wait_for(top_matches(blocks(90, 50, 2)), "the picture to follow the pointer")
        window.press("0")
        window.wait_for(top_matches(blocks(0, 0, 1)), "the reset")
        window.point(240, 480)
        window.scroll(4)
        window.wait_for(top_matches(blocks(60, 120, 4)), "4x about the pointer")
        window.press("r", *["KP_Add"] * 12)
        middle = in_rgb(GREY[116:124, 155:165].repeat(96, 0).repeat(96, 1)[24:-24])
        window.wait_for(top_matches(middle), "32x, and no further")
        window.press(*["minus"] * 10)
        window.wait_for(top_matches(blocks(0, 0, 1)), "1x")


def test_methods_and_the_split_view(preview):
    def split(left, right):
        halves = (slice(None, 479), enlarged(method=left)), (slice(481, None), enlarged(method=right))
        return lambda shot: all(matches(shot[:540, part], picture[:540, part]) for part, picture in halves)

    with preview() as window:
        window.wait_to_show(enlarged())
        window.press("shift+m")
        window.wait_for(top_matches(enlarged(method="dcci")))
        window.press("m", "m", "m", "m")
        window.wait_for(top_matches(enlarged(method="nearest")))
        window.press("c")
        shot = window.wait_for(split("nearest", "bicubic"))
        assert shot[:540, 479].max() < 5 < 250 < shot[:540, 480].min()
        window.press("shift+v")
        window.wait_for(split("nearest", "bilinear"))
        window.press("c")
        window.wait_for(top_matches(enlarged(method="nearest")))


def test_the_picture_follows_the_window_pixel_for_pixel(preview):
    with preview() as window:
        window.wait_to_show(enlarged())
        window.resize(700, 480)
        window.wait_to_show(on_black(enlarged((640, 480)), (700, 480)))
        window.press("f")
        window.wait_to_show(on_black(enlarged((1068, 800)), SCREEN))
        window.point(100, 100)
        window.do("click", "--repeat", 2, "--delay", 30, 1)
        window.wait_to_show(on_black(enlarged((640, 480)), (700, 480)))


def test_a_given_size_is_kept_unless_the_window_is_too_small(preview):
    with preview("--scale", 2, "--rotate", 90, "--fullscreen") as window:
        turned = np.rot90(GREY, -1)
        window.wait_to_show(on_black(in_rgb(edge.resize(turned, 2)), SCREEN))
        window.press("f")
        window.wait_for(lambda shot: shot.shape == (640, 480, 3))
        window.resize(400, 400)
        window.wait_to_show(on_black(in_rgb(edge.resize(turned, size=(300, 400))), (400, 400)))


def test_overlay_help_and_a_snapshot_that_has_neither(preview, tmp_path):
    def covered(box):
        """By a dark, translucent card with light text on it."""
        card = 0.88 * np.array(BACKGROUND) + 0.12 * enlarged()[box]
        return lambda shot: (np.abs(shot[box] - card) < 3).mean() > 0.7 and (shot[box] > 100).mean() > 0.02

    with preview("--snapshots", "my shots") as window:
        window.wait_to_show(enlarged())
        window.press("d")
        window.wait_for(covered(np.s_[80:200, 15:300]), "the details")
        window.press("h")
        window.wait_for(covered(np.s_[220:500, 300:660]), "the help")
        window.press("s", "s", "Escape", "i")
        window.wait_for(top_matches(enlarged()))
        window.press("q")
        assert window.process.wait(30) == 0
    saved = list((tmp_path / "my shots").iterdir())
    assert len(saved) == 2
    assert all(np.array_equal(Image.open(path), enlarged()) for path in saved)


def test_a_snapshot_that_cannot_be_saved_does_not_end_the_preview(preview):
    with preview("--snapshots", "still.png/shots") as window:
        window.press("s")
        window.process.wait_for_log("snapshot not saved in still.png/shots: Not a directory")
        window.press("plus", "r")
        window.wait_for(top_matches(enlarged()))


def test_it_shows_the_newest_frame_and_can_zoom_into_a_frozen_one(desktop):
    arguments = "preview", "--source", "-", "--raw", "320x240:gray", "--method", "nearest", "--no-overlay"
    with desktop.open(*arguments, stdin=subprocess.PIPE) as window:

        def send(*images):
            window.process.stdin.write(b"".join(image.tobytes() for image in images))
            window.process.stdin.flush()

        # The window has opened on a no-signal picture of another shape.
        send(*[GREY // 2] * 100, GREY)
        window.wait_for(top_matches(blocks(0, 0, 1), np.s_[40:540]), "the last of a burst")
        window.press("space", "plus", "plus")
        window.wait_for(top_matches(blocks(80, 60, 2), np.s_[40:540]))
        send(*[255 - GREY] * 10)
        window.press("Right")
        shot = window.wait_for(top_matches(blocks(100, 60, 2), np.s_[40:540]), "the frozen frame")
        assert shows(shot, label("frozen", 20, ACCENT))
        window.press("space")
        window.wait_for(top_matches(255 - blocks(100, 60, 2), np.s_[40:540]), "the live frame")
        send(GREY)
        window.wait_for(lambda shot: shows(shot, label("frozen: waiting for the camera", 20, ACCENT)), "the stall")
        window.process.stdin.close()
        assert window.process.wait(30) == 0


def test_a_single_frame_from_a_pipe_stays_to_be_looked_at(desktop):
    arguments = "preview", "--source", "-", "--raw", "320x240:gray", "--method", "nearest", "--no-overlay"
    with desktop.open(*arguments, stdin=subprocess.PIPE) as window:
        window.process.stdin.write(GREY.tobytes())
        window.process.stdin.close()
        window.process.wait_for_log("stays as a still picture")
        window.wait_for(top_matches(blocks(0, 0, 1)))
        window.press("plus", "plus")
        window.wait_for(top_matches(blocks(80, 60, 2)))


def test_a_thermal_pipe_fills_the_screen_and_is_scaled_before_its_range_is_set(desktop):
    heat = (29000 + np.random.default_rng(0).integers(0, 8, (24, 32))).astype("<u2")
    arguments = "preview", "--source", "-", "--raw", "32x24:gray16", "--range", "28990,29041", "--no-overlay"
    with desktop.open(*arguments, "--fullscreen", stdin=subprocess.PIPE) as window:
        window.process.stdin.write(heat.tobytes())
        window.process.stdin.close()
        window.wait_to_show(
            on_black(in_rgb((edge.resize(heat, size=(1068, 800), overshoot=False) - 28990) * 5), SCREEN)
        )


@pytest.mark.parametrize(
    ("method", "message"),
    [("sharp", "sharp cannot hold the frame rate: try --method auto"), ("auto", "auto: bilinear in place of ")],
)
def test_a_rate_that_cannot_be_held_is_reported(preview, method, message):
    with preview("--fps", 1000, "--method", method, env={"EDGE_BACKEND": "numpy"}) as window:
        window.process.wait_for_log(message)


def test_the_cause_of_a_fault_is_legible_however_small_the_camera(desktop):
    with desktop.open("preview", "--source", "/dev/video99", "--capture-size", "32x24", "--no-overlay") as window:
        window.process.wait_for_log("lists the cameras")
        cause = window.process.log.splitlines()[-1].removeprefix("edge: ")
        window.wait_to_show(to_rgb(no_signal(SIZE, cause)))


def test_a_roi_outside_the_frame_is_refused(desktop):
    result = run_edge("preview", "--source", "sim", "--roi", "900,0,100,100", env=desktop.env, status=2)
    assert "does not fit in the 960x540 input" in result.stderr


def test_turning_and_mirroring_act_on_what_is_on_the_screen(preview):
    def shows(grey):
        picture = in_rgb(grey.repeat(2, 0).repeat(2, 1))
        window.wait_to_show(on_black(picture, (640, 640)))

    with preview("--method", "nearest", "--scale", 2) as window:
        window.resize(640, 640)
        window.press("t")
        shows(np.rot90(GREY, -1))
        window.press("x", "t")
        shows(np.rot90(np.rot90(GREY, -1)[:, ::-1], -1))
        window.press("shift+t", "y")
        shows(np.rot90(GREY, -1)[::-1, ::-1])


def test_keys_change_the_cameras_controls_and_save_its_whole_sensor(desktop, camera, tmp_path):
    def sent(**expected):
        wait_until(lambda: camera.events("controls")[-1].items() >= expected.items(), what=str(expected))

    camera.set(scene=True)
    flags = "--source", "picam", "--exposure", 10, "--gain", 2, "--focus", 1, "--fps", 5, "--zoom", 4
    with desktop.open("preview", *flags, env=camera.environment, cwd=tmp_path) as window:
        window.wait_for(lambda shot: (np.abs(shot - np.array([200, 100, 20])).max(axis=2) < 4).any(), "the patch")
        window.press("e", "e", "e", *["shift+g"] * 4, "l", "w")
        sent(ExposureTime=20000, AnalogueGain=pytest.approx(1.1228, abs=1e-4), LensPosition=1.25, AwbMode=1)
        window.press("a")
        sent(ExposureTime=0, AnalogueGain=0, AfMode=2, AwbMode=0)
        window.press("p")
        window.process.wait_for_log("saved")
        (whole,) = tmp_path.glob("edge-*.png")
        window.wait_for(lambda shot: (np.abs(shot - np.array([200, 100, 20])).max(axis=2) < 4).any(), "the patch")
        window.press("shift+r", "space", "p")
        wait_until(lambda: window.process.log.count("saved") == 2, what="the frozen frame")
        window.process.terminate()
        assert window.process.wait(30) == 0
    (frozen,) = set(tmp_path.glob("edge-*.png")) - {whole}
    assert (Image.open(whole).size, Image.open(frozen).size) == ((4608, 2592), (2304, 1296))
    assert len(list(tmp_path.glob("edge-*.mp4"))) == 1
