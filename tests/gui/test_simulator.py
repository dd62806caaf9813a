"""The simulator's panels, in a file and in a real window."""

import signal

import av
import numpy as np
import pytest
from PIL import Image

import edge
import edge.reference
from tests.gui.conftest import NO_DISPLAY, matches
from tests.support import photograph, run_edge, running_edge, wait_until

GREY = np.ascontiguousarray(photograph("camera", grey=True)[100:340, 150:470])
# A window of this size has panels of 288x192, with 6 pixels between them and captions of 18.
STILL = "simulate", "--source", "still.png", "--binning", 1, "--window", "888x444"
CAMERA, RESULT, OTHER, OVERVIEW, DIRECTIONS, DIFFERENCE = (
    np.s_[y : y + 192, x : x + 288] for y in (18, 228) for x in (6, 300, 594)
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(GREY).save("still.png")


def magnified(output, x, y, times):
    crop = output[y : y + 192 // times, x : x + 288 // times]
    return np.dstack([crop.repeat(times, 0).repeat(times, 1)] * 3)


def distance(a, b):
    return np.abs(a.astype(int) - b)


def test_the_panels_show_the_result_the_reference_and_their_difference():
    run_edge(*STILL, "--rotate", 180, "--loupe-center", "0.25,0.75", "--tile", "160x240", "--output", "view.png")
    sheet, turned = np.asarray(Image.open("view.png")), GREY[::-1, ::-1]
    ours, exact = edge.resize(turned, 2), np.floor(edge.reference.resize(turned, 2) + 0.5).clip(0, 255)
    expected = turned.repeat(2, 0).repeat(2, 1), ours, exact, np.minimum(64 * distance(ours, exact), 255)
    for panel, output in zip((CAMERA, RESULT, OTHER, DIFFERENCE), expected, strict=True):
        assert np.array_equal(sheet[panel], magnified(output, 88, 312, 2))
    grid = (sheet[OVERVIEW] == (80, 220, 255)).all(2)
    assert (grid[20].sum(), grid[:, 250].sum()) == (5, 3), "four tiles across and two down"


def test_a_range_in_degrees_is_applied_once_and_no_panel_has_marks():
    Image.fromarray(GREY.astype(np.uint16) * 10 + 27315).save("heat.png")
    marks = "--legend", "--crosshair", "--peaking", "--timestamp", "--pixel-size", 2
    tones = "--source", "heat.png", "--temperature", "centikelvin", "--range", "0,25.5"
    result = run_edge(*STILL, *tones, *marks, "--no-overshoot", "--frames", 1, "--output", "view.png")
    assert "without the peaking, crosshair, legend, timestamp, scale bar" in result.stderr
    sheet, held = np.asarray(Image.open("view.png")), edge.resize(GREY, 2, overshoot=False)
    assert np.array_equal(sheet[RESULT], magnified(held, 248, 192, 2))
    assert np.mean(distance(sheet[OTHER], sheet[RESULT]) > 1) < 0.001


def test_keys_and_the_mouse_steer_the_panels(desktop):
    def showing(method, x, y, times, panel=RESULT):
        expected = magnified(edge.resize(GREY, 2, method=method), x, y, times)
        return lambda shot: matches(shot[panel], expected, 0)

    with desktop.open(*STILL, "--fps", 2) as window:
        window.wait_for(showing("sharp", 248, 192, 2))
        window.point(594 + 72, 18 + 48)
        window.scroll(1)
        window.wait_for(showing("sharp", 266, 204, 4), "4x about the pointer")
        window.drag(-40, 20)
        window.press("Down", "shift+m", "c")
        window.wait_for(showing("bicubic", 276, 205, 4, OTHER), "the rival, moved")
        apart = distance(edge.resize(GREY, 2, method="dcci"), edge.resize(GREY, 2, method="bicubic"))
        window.wait_for(lambda shot: matches(shot[DIFFERENCE], magnified(np.minimum(8 * apart, 255), 276, 205, 4), 0))
        window.press("0")
        window.wait_for(showing("dcci", 176, 144, 1), "the reset")
        window.resize(600, 400)
        window.press("s")
        window.process.wait_for_log("saved edge-")


def test_without_a_display_it_writes_a_picture_and_says_why(tmp_path):
    result = run_edge("simulate", "--source", "still.png", env=NO_DISPLAY)
    (picture,) = tmp_path.glob("edge-*.png")
    assert Image.open(picture).size == (1440, 840)
    assert all(words in result.stderr for words in ("no display", "--output", f"wrote {picture.name}"))


def test_a_video_has_the_frames_asked_for():
    run_edge("simulate", "--source", "sim", "--window", "480x280", "--noise", 2, "--output", "a.mp4", "--frames", 4)
    with av.open("a.mp4") as video:
        assert [(frame.width, frame.height) for frame in video.decode(video=0)] == [(480, 280)] * 4


def test_a_stopped_video_keeps_what_it_has(tmp_path):
    with running_edge(*STILL, "--output", "a.y4m", "--frames", 10**6) as process:
        wait_until(lambda: any(path.stat().st_size > 10**6 for path in tmp_path.iterdir()))
        assert process.stop(signal.SIGINT) == 0
    with av.open("a.y4m") as video:
        assert next(video.decode(video=0)).width == 888


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["--output", "still.png"], 2, "never written over"),
        (["--frames", 5], 2, "--frames counts the frames of --output"),
        (["--window", "99999x500"], 2, "99999x500 is not from 320x240 to 7680x4320"),
        (["--output", "view.png", "--roi", "0,0,999,9"], 2, "does not fit in the 320x240 input"),
        (["--output", "view.png", "--source", "/dev/video99"], 1, "nothing was written"),
    ],
)
def test_bad_requests_are_refused_and_write_nothing(tmp_path, words, status, message):
    assert message in run_edge(*STILL, *words, status=status).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["still.png"]
    assert np.array_equal(Image.open("still.png"), GREY)
