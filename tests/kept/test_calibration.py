"""A calibration stays true, or is withdrawn with a notice."""

import numpy as np
import pytest

import edge
from edge.kept.calibration import Calibration, Sampling
from edge.sources.camera.modes import SensorMode, view
from tests.kept.support import running
from tests.service.support import Client
from tests.support import wait_until

# Each mode of an IMX219, and how many of the sensor's pixels it spans across and down.
SPANS = {(640, 480): (1280, 960), (1640, 1232): (3280, 2464), (1920, 1080): (1920, 1080), (3280, 2464): (3280, 2464)}


def sampled(mode, size):
    """With the sensor's pixels in one of the frame's, once the camera has cropped the mode to the frame's shape."""
    across, down = SPANS[mode]
    share = view(SensorMode(mode, 10, 30, across * down / (3280 * 2464)), size)
    return Sampling("imx219", size, share), min(across / size[0], down / size[1])


@pytest.mark.parametrize("mode", SPANS)
@pytest.mark.parametrize("size", [(640, 480), (640, 360), (300, 400)])
def test_it_follows_the_sensors_own_pixels_into_any_mode_and_size(mode, size):
    (then, pitch_then), (now, pitch_now) = sampled((1640, 1232), (718, 540)), sampled(mode, size)
    assert Calibration(0.5 * pitch_then, then).pixel_size(now) == pytest.approx(0.5 * pitch_now, rel=1e-4)


def test_a_pi_cameras_is_converted_after_a_restart_in_another_mode_and_in_a_preset(camera):
    camera.set(model="imx219")
    with running(source="picam", capture_size="160x120", sensor_mode="1640x1232") as service:
        service.wait_for_frames()
        service.service.follow_source()
        service.keep(pixel_size=3280 / 160)
        service.instrument.save_preset("10x")
    with running(source="picam", capture_size="320x240", sensor_mode="640x480") as service:
        service.wait_for_frames()
        assert service.controls["pixel_size"] == pytest.approx(1280 / 320, rel=1e-4) and not service.notices
        service.control(pixel_size=1)
        service.instrument.load_preset("10x")
        assert service.controls["pixel_size"] == pytest.approx(1280 / 320, rel=1e-4)
        assert "sensor_mode is skipped" in service.notices


def test_where_it_cannot_be_known_it_is_withdrawn_and_the_configured_one_does_not_return():
    with running(pixel_size=204) as service:
        service.keep(pixel_size=102)
        service.instrument.save_preset("10x")
    with running(pixel_size=204, capture_size="128x72") as service:
        assert service.controls["pixel_size"] is None and "withdrawn" in service.notices
        service.control(pixel_size=51)
        assert not service.notices
        service.instrument.load_preset("10x")
        assert service.controls["pixel_size"] is None and "64x36" in service.notices
    with running(pixel_size=204) as service:
        assert service.controls["pixel_size"] == 102


def test_it_never_goes_back_to_an_older_one_in_silence():
    with running() as service:
        service.keep(pixel_size=204)
        service.control(pixel_size=102)
    with running() as service:
        assert service.controls["pixel_size"] == 204 and "a later one was not kept" in service.notices
    with running() as service:
        assert not service.notices
    with running(pixel_size=50) as service:
        assert service.controls["pixel_size"] == 50 and "has been edited" in service.notices


def test_it_is_withdrawn_while_the_frames_have_another_size(tmp_path):
    def shown(service, width):
        client = Client(service.port)
        service.write(np.zeros((24, width), np.uint8))
        expected = {"online": True, "resolution": {"width": width, "height": 24}}
        wait_until(lambda: client.state()["source"].items() >= expected.items())
        state = client.state()
        return state["controls"]["pixel_size"], len(state["kept"]["notices"])

    with edge.serve(port=0, state=tmp_path, pixel_size=9) as service:
        assert [shown(service, width) for width in (32, 48)] == [(9, 0), (9, 0)]  # The program knows its own frames.
    with edge.serve(port=0, state=tmp_path) as service:
        Client(service.port).control(pixel_size=2, keep=True)  # Before there is any frame.
        assert [shown(service, width) for width in (32, 48, 32)] == [(2, 0), (None, 1), (2, 0)]
    with edge.serve(port=0, state=tmp_path) as service:
        assert [shown(service, width) for width in (48, 32)] == [(None, 1), (2, 0)]


def test_a_windows_own_calibration_ends_the_notice_of_a_withdrawal():
    with running() as service:
        service.keep(pixel_size=102)
    with running(capture_size="32x18") as service:
        assert "withdrawn" in service.notices
        shared = service.service.hub.shared
        shared.params = shared.params.changed(pixel_size=5)
        service.instrument.keep("pixel_size")
        assert service.controls["pixel_size"] == 5 and not service.notices
