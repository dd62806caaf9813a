"""A webcam's best size, its stills and its controls, through real picamera2 and V4L2."""

import functools

import cv2
import numpy as np
import pytest
from guest import FRAMES, TEST_CAMERA, USB_CAMERA, run, wait_until

import edge
from edge.geometry.sizes import pixels_needed
from edge.options.scaling import ScaleOptions
from edge.options.source import CameraControls, SourceOptions
from edge.sources.live import open_live


def picture(source):
    return wait_until(lambda: (frame := source.read()) and not (frame.fault or frame.repeated) and frame, pause=0)


def sent_luma(width, height):
    return np.fromfile(FRAMES / f"{width}x{height}.YUV420", np.uint8, width * height).reshape(height, width)


def levels(device, *names):
    lines = run("v4l2-ctl", "-d", device, f"--get-ctrl={','.join(names)}").stdout.splitlines()
    found = {name.strip(): int(value.split()[0]) for name, value in (line.split(":") for line in lines)}
    return [found[name] for name in names]


@pytest.mark.parametrize("name", USB_CAMERA)
def test_a_program_gets_the_usual_size_with_the_best_of_that_shape_as_its_finer(name):
    with open_live(SourceOptions(name)) as source:
        frame = picture(source)
        assert (source.status.size, source.status.detail) == ((640, 480), (1280, 960))
    assert np.array_equal(frame.finer.planes[0], sent_luma(1280, 960))
    assert cv2.absdiff(frame.planes[0], cv2.resize(sent_luma(1280, 960), (640, 480))).max() <= 1


@pytest.mark.parametrize("name", USB_CAMERA)
def test_a_still_has_the_largest_size_and_the_stream_carries_on(name):
    with open_live(SourceOptions(name), shown=functools.partial(pixels_needed, ScaleOptions())) as source:
        before = picture(source)
        for _ in range(2):
            assert np.array_equal(source.capture(may_switch=True).frame.planes[0], sent_luma(1920, 1080))
            assert not any(source.read().fault for _ in range(5))
        for frame in before, picture(source):
            assert frame.nominal == (640, 480) and np.array_equal(frame.planes[0], sent_luma(1280, 960))


@pytest.mark.parametrize("name", USB_CAMERA)
def test_a_colour_camera_gives_its_luma(name):
    with open_live(SourceOptions(name, capture_size=(960, 540), capture_format="gray")) as source:
        (luma,) = picture(source).planes
    assert np.array_equal(luma, sent_luma(960, 540))


@pytest.mark.parametrize("name", USB_CAMERA)
def test_a_webcams_controls_change_while_it_runs_and_are_put_back(name):
    switches = "auto_exposure", "white_balance_automatic", "focus_automatic_continuous"
    values = "exposure_time_absolute", "gain", "white_balance_temperature", "focus_absolute", "sharpness"
    state = functools.partial(levels, "/dev/video0", *switches, *values)
    found = state()
    manual = CameraControls(exposure=10, gain=4, white_balance="tungsten", focus=2, isp_sharpness=0)
    with open_live(SourceOptions(name, capture_size=(320, 240)), CameraControls(exposure=5)) as source:
        picture(source)
        assert state() == [1, 1, 1, 50, *found[4:]] and source.status.controls["exposure"] == (0.3, 204.7)
        source.set_controls(manual)
        wait_until(lambda: picture(source) and source.status.readings == {"exposure": 10, "gain": 4, "focus": 2})
        assert state() == [1, 0, 0, 100, 51, 3000, 50, 0]
        source.set_controls(CameraControls())
        wait_until(lambda: picture(source) and state() == found)
        source.set_controls(manual)
        wait_until(lambda: picture(source) and state() != found)
    assert state() == found


@pytest.mark.parametrize("name", USB_CAMERA)
def test_a_webcam_is_locked_at_its_present_values_and_gets_gains_in_software(name):
    switches = functools.partial(levels, "/dev/video0", "auto_exposure", "white_balance_automatic")
    with edge.open(name, capture_size="320x240") as camera:
        told, usual = camera.readings, next(camera).planes[0].mean()
        camera.control(exposure="lock", white_balance="lock")
        assert switches() == [1, 0]
        assert all(camera.controls[key] == told[key] for key in ("exposure", "gain", "white_balance"))
        camera.control(ev=-2, white_balance=(1, 1))
        assert switches() == [1, 0] and next(camera).planes[0].mean() < 0.7 * usual


def test_a_camera_with_gain_alone():
    with open_live(SourceOptions(TEST_CAMERA, capture_size=(320, 180)), CameraControls(gain=16)) as source:
        picture(source)
        assert source.status.controls == {"gain": (1, 16)}
        assert levels(TEST_CAMERA, "gain_automatic", "gain") == [0, 255]
        source.set_controls(CameraControls())
        wait_until(lambda: levels(TEST_CAMERA, "gain_automatic") == [1])
