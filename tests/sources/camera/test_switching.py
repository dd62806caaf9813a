"""Changing the sensor mode of a running camera, against the fake picamera2."""

from dataclasses import replace

import pytest

from edge.errors import InputError
from edge.options.source import CameraControls
from edge.sources.camera import source as camera_source
from tests.sources.camera.fake import holds_pattern
from tests.sources.reading import live, no_signal, picture, shown
from tests.support import wait_until

BINNED, FULL = (1640, 1232), (3280, 2464)


@pytest.fixture(autouse=True)
def module2(camera):
    camera.set(model="imx219")


def switch(source, setting):
    controls = source.controls.updated({"sensor_mode": setting})
    source.check_controls(controls)
    source.set_controls(controls)


def frames_until(source, condition):
    frames = []
    wait_until(lambda: frames.append(source.read()) or condition(frames[-1]), 60, lambda: source.status)
    return frames


def test_it_keeps_the_nominal_size_the_controls_and_the_process(camera):
    with live("picam", shown=shown(scale=1), exposure=5, gain=3, white_balance="1.5,2", isp_sharpness=0) as source:
        frames, before = [picture(source)], source.controls
        assert source.status.finer_mode == (FULL, 21.19)
        for setting, size, rate, finer in ("full", FULL, 21.19, None), ("auto", BINNED, 30, (FULL, 21.19)):
            switch(source, setting)
            frames += frames_until(source, lambda frame, size=size: frame.finest.size == size)
            status = source.status
            assert (status.sensor_mode, status.rate, status.finer_mode) == ("{}x{}".format(*size), rate, finer)
            assert (status.view, status.notes) == (pytest.approx(1, abs=0.002), {})
            assert status.readings == {"exposure": 5, "gain": 3}
            interval = round(1e6 / rate)
            sent = {"FrameDurationLimits": [interval] * 2, "ColourGains": [1.5, 2], "Sharpness": 0}
            wait_until(lambda sent=sent: camera.events("controls")[-1].items() >= sent.items())
        assert source.controls == before
    assert {(frame.size, frame.nominal, frame.fault) for frame in frames} == {((718, 540), (718, 540), None)}
    assert all(holds_pattern(frame.finest) for frame in frames) and len(camera.events("open")) == 1


def test_automatic_exposure_goes_on_at_the_same_brightness_in_a_less_sensitive_mode(camera):
    camera.set(model="imx708")
    with live("picam", capture_size="64x36") as source:
        picture(source)
        assert source.status.finer_mode is None  # It would give no more pixels.
        switch(source, "full")
        frames_until(source, lambda _: source.status.sensor_mode == "4608x2592")
    assert 4 in [controls.get("AnalogueGain") for controls in camera.events("controls")]
    assert camera.events("controls")[-1]["AnalogueGain"] == 0


def test_without_memory_for_all_its_pixels_it_goes_back_and_can_be_tried_again(camera, caplog):
    camera.set(most_bytes=60 * 10**6)
    with live("picam") as source:
        picture(source)
        switch(source, "full")
        frames = frames_until(source, lambda frame: source.status.notes and not frame.repeated)
        assert (source.controls.sensor_mode, source.status.sensor_mode) == (None, "1640x1232")
        assert "as before, since in the new one picam is out of buffer memory" in source.status.notes["sensor_mode"]
        assert {(frame.finest.size, frame.fault) for frame in frames} == {(BINNED, None)}
        source.set_controls(replace(source.controls, gain=2))
        assert "sensor_mode" in source.status.notes
        camera.set(most_bytes=10**9)
        switch(source, "full")
        frames_until(source, lambda frame: frame.finest.size == FULL)
        assert source.status.notes == {}
    assert caplog.text.count("WARNING") == len(camera.events("open")) == 1


@pytest.mark.parametrize(("state", "words"), [("abort", "crashed"), ("silent", "is silent")])
def test_a_mode_that_brings_the_camera_down_is_given_up(camera, monkeypatch, state, words):
    camera.set(full_state=state)
    with live("picam", capture_size="64x48") as source:
        picture(source)
        with monkeypatch.context() as patch:
            patch.setattr(camera_source, "FIRST_FRAME_SECONDS", 0.5)
            switch(source, "full")
            no_signal(source, words)
        picture(source)
        assert (source.controls.sensor_mode, source.status.sensor_mode) == (None, "1640x1232")
        assert words in source.status.notes["sensor_mode"]


def test_the_mode_outlasts_a_capture_and_a_crash(camera):
    with live("picam", capture_size="64x48") as source:
        picture(source)
        switch(source, "full")
        frames_until(source, lambda frame: source.status.sensor_mode == "3280x2464" and not frame.repeated)
        assert source.capture(may_switch=True).frame.size == FULL
        camera.set(state="abort")
        no_signal(source, "crashed")
        camera.set(state="ok")
        picture(source)
        assert (source.controls.sensor_mode, source.status.sensor_mode) == ("full", "3280x2464")


@pytest.mark.parametrize(
    ("settings", "options", "setting", "words"),
    [
        ({}, {}, "1920x1080", "has another view or frame size in 1920x1080 than in 1640x1232"),
        ({}, {"fps": 120}, "full", "can only be set at the start"),
        ({}, {"sensor_mode": "640x480"}, "auto", "can only be set at the start"),
        ({}, {}, "800x600", "has no such sensor mode: choose from 640x480, 1640x1232"),
        ({"most_pixels": 5 * 10**6}, {}, "full", "too little buffer memory for its full mode"),
        ({"model": "usb"}, {}, "full", "has no sensor modes"),
    ],
)
def test_a_switch_that_cannot_keep_the_view_is_refused(camera, settings, options, setting, words):
    camera.set(**settings)
    with live("picam", **options) as source:
        picture(source)
        with pytest.raises(InputError, match=f"^sensor_mode: picam .*{words}"):
            switch(source, setting)
        assert source.status.finer_mode is None or setting != "full"


def test_a_source_that_is_no_camera_refuses_it():
    with live("sim") as source, pytest.raises(InputError, match="sensor_mode: sim has no such control"):
        source.check_controls(CameraControls(sensor_mode="full"))
