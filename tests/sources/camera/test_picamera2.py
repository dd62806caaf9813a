"""The Pi camera at work, against the fake picamera2. tools/check-cameras covers the real one."""

import itertools
import time

import numpy as np
import pytest
from pytest import approx

from edge.errors import InputError
from edge.frames.color import to_rgb
from edge.frames.formats import Matrix, PixelFormat
from edge.options.scaling import ScaleOptions
from edge.options.source import CameraControls
from edge.view.scaler import FrameScaler
from tests.sources.camera.fake import holds_pattern, is_camera_memory
from tests.sources.reading import live, picture
from tests.support import wait_until


@pytest.mark.parametrize("format", ["YUV420", "NV12"])
def test_padded_rows_and_a_height_of_4k_plus_2_are_read_in_place(camera, format):
    camera.set(format=format)
    with live("picam", capture_size="700x650") as source:
        frame = picture(source)
    assert (frame.size, frame.format, frame.planes[0].strides[0]) == ((700, 650), PixelFormat.YUV420, 704)
    assert all(map(is_camera_memory, frame.planes))
    assert holds_pattern(frame)


@pytest.mark.parametrize("format", ["RGB888", "BGR888", "XBGR8888", "XRGB8888"])
def test_red_and_blue_are_not_swapped(camera, format):
    camera.set(format=format)
    with live("picam", capture_size="100x50") as source:
        rgb = to_rgb(picture(source))
    assert rgb[25, [10, 90]] == approx(np.array([[255, 0, 0], [0, 0, 255]]), abs=2)


@pytest.mark.parametrize(
    ("settings", "full_range", "matrix"),
    [({}, True, Matrix.BT601), ({"colour_space": "Rec709"}, False, Matrix.BT709)],
)
def test_range_and_matrix_are_read_back(camera, settings, full_range, matrix):
    camera.set(**settings)
    with live("picam", capture_size="64x48") as source:
        frame = picture(source)
    assert (frame.full_range, frame.matrix) == (full_range, matrix)


def test_a_usb_camera_is_taken_as_it_is(camera, caplog):
    camera.set(model="usb", colour_space=None)
    with live("picam:0", capture_size="700x500", fps=15, focus=2) as source:
        frame = picture(source)
    assert (frame.size, frame.full_range, source.status.sensor_mode) == ((640, 480), False, None)
    assert "cannot capture at 700x500" in caplog.text
    assert "focus: picam:0 has no such control" in caplog.text


@pytest.mark.parametrize("settings", [{}, {"gain": 2}, {"exposure": 5}])
def test_a_webcam_starts_with_its_controls_automatic_and_can_return_to_that(camera, settings):
    camera.set(model="usb")
    with live("picam", capture_size="640x480", **settings) as source:
        picture(source, timeout=15)
        source.set_controls(CameraControls(exposure=10, gain=3))
        source.set_controls(CameraControls())
        wait_until(lambda: camera.events("controls")[-1] == {"ExposureTime": 0, "AnalogueGain": 0})
    assert len(camera.events("open")) == 1


@pytest.mark.parametrize(
    ("model", "settings"),
    [("ov9281", {}), ("imx708", {"capture_format": "gray"}), ("usb", {"capture_format": "gray"})],
)
def test_a_mono_sensor_gives_grey_and_so_does_any_camera_on_request(camera, model, settings):
    camera.set(model=model)
    with live("picam", capture_size="640x480", **settings) as source:
        frame = picture(source)
    assert frame.format is PixelFormat.GRAY and holds_pattern(frame) and is_camera_memory(frame.planes[0])


def test_frames_that_arrive_cut_short_are_skipped_and_counted(camera):
    camera.set(model="usb", damage_every=4)
    with live("picam", capture_size="640x480") as source:
        numbers = []
        wait_until(lambda: numbers.append(picture(source).planes[0][0, 0]) or source.status.damaged >= 3, 15)
        assert source.status.online
    assert all(number % 4 for number in numbers)


def test_a_small_size_keeps_the_full_view_and_little_memory(camera):
    camera.set(model="imx219")
    with live("picam", capture_size="640x480") as source:
        picture(source)
    (configuration,) = camera.events("configure")
    assert configuration["sensor"] == {"output_size": [1640, 1232], "bit_depth": 10}
    assert (configuration["buffer_count"], configuration["raw"]) == (4, None)
    assert str(source.status) == "imx219 (yuv420), 640x480, 30 fps, sensor mode 1640x1232, 100% of the view"


def test_a_board_without_memory_for_the_largest_mode_uses_the_others(camera):
    camera.set(most_pixels=5_000_000)
    with live("picam") as source:
        assert (picture(source).size, source.status.sensor_mode) == ((960, 540), "2304x1296")


def test_the_camera_never_enlarges_and_rotation_is_done_in_software(camera):
    camera.set(model="imx219")
    with live("picam", sensor_mode="640x480", capture_size="1280x960") as source:
        frame = picture(source)
    assert frame.size == source.status.size == (640, 480)
    assert not any("ScalerCrop" in controls for controls in camera.events("controls"))
    turned = FrameScaler(ScaleOptions(method="nearest", rotate=90))(frame)
    assert np.array_equal(turned.planes[0][::2, ::2], np.rot90(frame.planes[0], -1))


def test_each_request_is_released_once_and_only_when_its_frame_is_unused(camera):
    with live("picam", capture_size="64x48", fps=50) as source:
        corner = picture(source).planes[2][:2, :2]
        kept = corner.copy()
        for _ in range(20):
            assert holds_pattern(picture(source))
        assert np.array_equal(corner, kept)
        number = next(number for number in camera.events("lend") if number % 256 ^ 0xAA == kept[0, 0])
        assert number not in camera.events("release")
        del corner
        wait_until(lambda: number in camera.events("release"))
    released = camera.events("release")
    assert len(released) == len(set(released)) > 20
    # The very last may complete while the camera is being stopped.
    assert set(camera.events("lend")[:-1]) <= set(released)
    assert len(camera.events("close")) == 1


def test_hoarding_frames_does_not_starve_the_camera(camera):
    with live("picam", capture_size="64x48", fps=50) as source:
        frames = [picture(source) for _ in range(12)]
        assert all(map(holds_pattern, frames))
    assert len({frame.planes[0][0, 0] for frame in frames}) == 12
    assert sum(is_camera_memory(frame.planes[0]) for frame in frames) == 2


def test_timestamps_are_the_sensors_and_gaps_count_as_drops(camera):
    camera.set(lose_every=3)
    with live("picam", capture_size="64x48", fps=50) as source:
        first, before = picture(source), source.status.drops
        frames = [first, *(picture(source) for _ in range(10))]
        drops = source.status.drops - before
    steps = [int(b.planes[0][0, 0]) - int(a.planes[0][0, 0]) & 255 for a, b in itertools.pairwise(frames)]
    assert np.diff([frame.timestamp_ns for frame in frames]).tolist() == [step * 20_000_000 for step in steps]
    assert drops == sum(steps) - 10 >= 5
    assert frames[-1].timestamp_ns < time.monotonic_ns()


def test_controls_reach_the_camera_and_return_to_automatic(camera):
    with live("picam", capture_size="64x48", exposure="1/10", gain=2, white_balance="1.8,1.5", focus=2) as source:
        picture(source)
        assert camera.events("controls")[0] == {
            "FrameDurationLimits": [33333, 100000],
            "ExposureTime": 100000,
            "AnalogueGain": 2,
            "AwbEnable": False,
            "ColourGains": [1.8, 1.5],
            "AfMode": 0,
            "LensPosition": 2,
        }
        source.set_controls(CameraControls(white_balance="daylight"))
        automatic = {"FrameDurationLimits": [33333, 33333], "ExposureTime": 0, "AnalogueGain": 0, "AfMode": 2}
        wait_until(lambda: camera.events("controls")[-1] == automatic | {"AwbEnable": True, "AwbMode": 5})


def test_controls_that_the_camera_cannot_do_are_refused(camera):
    camera.set(model="imx219")
    with live("picam", capture_size="64x48") as source:
        picture(source)
        source.check_controls(CameraControls(gain=16, exposure=5, white_balance="cloudy"))
        with pytest.raises(InputError, match="focus: picam has no such control"):
            source.check_controls(CameraControls(focus=1))


def test_a_long_exposure_is_not_a_fault(camera):
    with live("picam", capture_size="64x48", exposure="1.2s") as source:
        frames = [picture(source), source.read(), source.read()]
    assert not any(frame.fault for frame in frames)
    assert frames[0].timestamp_ns < frames[1].timestamp_ns < frames[2].timestamp_ns
    assert len({frame.planes[0][0, 0] for frame in frames}) > 1
