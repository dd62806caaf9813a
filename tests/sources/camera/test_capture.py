"""Stills at the sensor's full size, against the fake picamera2."""

import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import numpy as np
import pytest

from edge.errors import EdgeError
from edge.frames.formats import PixelFormat
from edge.options.source import CameraControls
from edge.sources.camera import source as camera_source
from tests.sources.camera.fake import holds_pattern, is_camera_memory
from tests.sources.reading import live, picture
from tests.support import wait_until

SMALL = {"capture_size": "64x48"}


def capture_while_reading(source, count=1):
    """The stills, and every frame that a reader got meanwhile, up to a new one afterwards."""
    frames, done = [picture(source)], threading.Event()

    def read():
        while not done.is_set():
            frames.append(source.read())

    with ThreadPoolExecutor() as threads:
        threads.submit(read)
        try:
            stills = list(threads.map(source.capture, [True] * count))
            seen = len(frames)
            wait_until(lambda: not all(frame.repeated for frame in frames[seen + 1 :]))
        finally:
            done.set()
    return stills, frames


def test_a_still_has_the_whole_sensor_and_the_streams_exposure_and_colours_which_then_carries_on(camera):
    began = datetime.now(UTC)
    with live("picam", **SMALL) as source:
        (still,), frames = capture_while_reading(source)
        wait_until(lambda: picture(source) and source.status.readings == {"exposure": 12.5, "gain": 2, "focus": 0.5})
    assert (still.frame.size, still.frame.format, still.frame.bits) == ((4608, 2592), PixelFormat.RGB, 8)
    assert still.frame.planes[0][-1, [0, -1]].tolist() == [[255, 0, 0], [0, 0, 255]]
    # The full mode is half as sensitive as the binned one.
    assert (still.exposure, still.gain) == (12.5, 4) and began < still.time < datetime.now(UTC)
    *_, held, _, restarted, resumed = camera.events("controls")
    assert restarted == held | {"AnalogueGain": 2}
    assert (held["AwbEnable"], held["ColourGains"], held["AfMode"], held["LensPosition"]) == (False, [1.9, 1.6], 0, 0.5)
    assert (resumed["AwbEnable"], resumed["AfMode"], resumed["FrameDurationLimits"]) == (True, 2, [33333, 33333])
    assert all(not frame.fault and frame.size == (64, 48) and holds_pattern(frame) for frame in frames)
    assert len(camera.events("open")) == 1


def test_it_has_16_bits_on_a_pi_5_and_captures_queue_up(camera):
    from scenery import scene

    camera.set(model="ov9281", platform="PISP", scene=True)
    with live("picam", capture_format="yuv420", **SMALL) as source:
        stills, _ = capture_while_reading(source, count=2)
    for still in stills:
        assert (still.frame.size, still.frame.bits) == ((1280, 800), 16)
        expected = scene((1280, 800))[0][400:] * np.uint16(257)
        assert np.array_equal(still.frame.planes[0][400:], np.dstack([expected] * 3))
    assert stills[0].time != stills[1].time


@pytest.mark.parametrize(("platform", "bits", "switches"), [("PISP", 16, True), ("VC4", 8, False)])
def test_a_mono_sensor_at_its_full_size_switches_only_for_more_bits(camera, platform, bits, switches):
    camera.set(model="ov9281", platform=platform)
    with live("picam") as source:
        frame = source.capture(may_switch=True).frame  # Nobody else reads.
    assert (frame.size, frame.format, frame.bits) == ((1280, 800), PixelFormat.GRAY, bits)
    assert any(each["use_case"] == "still" for each in camera.events("configure")) == switches


def test_without_switching_it_is_a_copy_of_the_finest_stream(camera):
    with live("picam", exposure=5) as source:
        still = source.capture(may_switch=False)
    assert (still.frame.size, still.frame.nominal, still.exposure, still.gain) == ((2304, 1296), (2304, 1296), 5, 2)
    assert holds_pattern(still.frame) and not any(map(is_camera_memory, still.frame.planes))
    assert len(camera.events("configure")) == 1


def test_a_webcam_switches_to_its_largest_size(camera):
    camera.set(model="usb")
    with live("picam") as source:
        (still,), frames = capture_while_reading(source)
    assert (still.frame.size, still.exposure, frames[-1].size) == ((1280, 960), None, (640, 480))
    assert holds_pattern(still.frame)


def test_short_of_memory_it_takes_yuv_or_says_why_not_and_the_stream_goes_on(camera):
    camera.set(model="ov9281", most_bytes=3 * 10**6)
    with live("picam", capture_format="yuv420", **SMALL) as source:
        assert holds_pattern(source.capture(may_switch=True).frame)
        camera.set(still_state="no-memory")
        with pytest.raises(EdgeError, match="picam is out of buffer memory"):
            source.capture(may_switch=True)
        assert not any(source.read().fault for _ in range(5))
    assert len(camera.events("open")) == 1


@pytest.mark.parametrize(
    ("state", "words"), [("abort", "crashed"), ("hung", "is silent|no frame"), ("absent", "is silent|no frame")]
)
def test_a_camera_lost_in_mid_capture_recovers(camera, monkeypatch, state, words):
    camera.set(model="ov9281", still_state=state)
    with live("picam", **SMALL) as source:
        picture(source)
        with monkeypatch.context() as patch, pytest.raises(EdgeError, match=words):
            patch.setattr(camera_source.CameraSource, "_switch_seconds", lambda _: 10 if state == "abort" else 0.5)
            source.capture(may_switch=True)
        camera.set(still_state=None)
        wait_until(lambda: not picture(source).repeated, 60)
        assert source.capture(may_switch=True).frame.size == (1280, 800)


@pytest.mark.parametrize("may_switch", [True, False])
def test_an_absent_camera_is_the_cause(camera, may_switch):
    camera.set(state="absent")
    with live("picam") as source, pytest.raises(EdgeError, match="picam was not found"):
        source.capture(may_switch)


def test_the_isp_is_left_alone_until_asked_and_then_put_back(camera):
    with live("picam", **SMALL) as source:
        picture(source)
        assert not any({"Sharpness", "NoiseReductionMode"} & each.keys() for each in camera.events("controls"))
        assert source.status.controls["isp_sharpness"] == (0, 16) and "isp_denoise" in source.status.controls

        def sends(controls, expected):
            source.set_controls(controls)
            wait_until(lambda: camera.events("controls")[-1].items() >= expected.items())

        sends(CameraControls(isp_sharpness=0, isp_denoise="off"), {"Sharpness": 0, "NoiseReductionMode": 0})
        sends(CameraControls(), {"Sharpness": 1, "NoiseReductionMode": 1})
