"""`ev`, `once` and the locks on a Pi camera, through `edge.open` and the service."""

import numpy as np
import pytest
from PIL import Image
from pytest import approx

import edge
from edge.errors import EdgeError, InputError
from tests.service.support import serving
from tests.support import run_edge, wait_until

SMALL = {"capture_size": "64x48", "fps": 50}
# What the sensor gets from a grey card under a yellow lamp, and in daylight.
YELLOW, DAYLIGHT = (0.15, 0.2, 0.06), (0.2 / 1.9, 0.2, 0.2 / 1.6)


def color(frame):
    return np.asarray(frame).mean(axis=(0, 1))


def last_set(camera, name):
    return [controls[name] for controls in camera.events("controls") if name in controls][-1]


def test_once_finds_the_cameras_own_gains_whatever_its_matrix_and_the_level(camera):
    strong = [[2.2, -1.0, -0.2], [-0.5, 2.1, -0.6], [0.1, -1.3, 2.2]]
    camera.set(card=YELLOW)
    with edge.open("picam", **SMALL) as source:
        for card, matrix in (YELLOW, None), ((0.3, 0.6, 0.15), np.eye(3).tolist()), ((0.012, 0.03, 0.025), strong):
            camera.set(card=card, matrix=matrix)
            source.control(white_balance=(1.9, 1.6))
            assert np.ptp(color(next(source))) > 20
            source.control(white_balance="once")
            assert np.ptp(color(next(source))) <= 2
            gains = source.controls["white_balance"]
            assert gains == approx((card[1] / card[0], card[1] / card[2]), rel=0.04)
            assert list(gains) == last_set(camera, "ColourGains") and source.readings["white_balance"] == gains


def test_once_that_fails_changes_nothing(camera):
    camera.set(card=DAYLIGHT)
    with edge.open("picam", white_balance="cloudy", **SMALL) as source:
        before = source.controls
        for card, words in ((0.9, 1, 0.9), "is clipped"), ((0.001,) * 3, "nearly black"), ((0.2, 0.2, 0), "strongly"):
            camera.set(card=card)
            with pytest.raises(InputError, match=words):
                source.control(gain=2, white_balance="once")
            assert source.controls == before
        wait_until(lambda: (last_set(camera, "AwbEnable"), last_set(camera, "AnalogueGain")) == (True, 0))


def test_the_frame_after_a_control_shows_it_and_ev_is_not_applied_twice(camera, caplog):
    from scenery import card

    def level(light):
        return approx(card((2, 2), np.full(3, light))[0][0, 0], abs=2)

    camera.set(card=DAYLIGHT)
    with edge.open("picam", **SMALL) as source:
        assert source.limits["ev"] == (-8, 8)
        source.control(ev=1)
        assert color(next(source)) == level(0.4) and last_set(camera, "ExposureValue") == 1
        source.control(exposure="6.25ms", gain=2)
        assert color(next(source)) == level(0.1) and source.readings["exposure"] == 6.25
        assert "ev: it has no effect while exposure and gain are both manual" in caplog.text
        still = source.capture()
        assert still.size == (4608, 2592) and still.planes[0][0, 0] == approx(level(0.2).expected, abs=2)


def test_locks_keep_the_picture_and_survive_a_reconnection(camera):
    camera.set(card=YELLOW, digital_gain=1.5)
    with edge.open("picam", ev=-1, white_balance="tungsten", **SMALL) as source:
        source.control()
        before = color(next(source))
        source.control(exposure="lock", white_balance="lock")
        locked = source.controls
        assert locked["exposure"] == approx(6.25, rel=0.02) and locked["gain"] == 3
        assert locked["white_balance"] == approx((1.4, 2.5)) and color(next(source)) == approx(before, abs=2)

        camera.set(state="abort", digital_gain=1)
        wait_until(lambda: next(source).fault)
        with pytest.raises(EdgeError, match="picam"):
            source.control(white_balance="once")
        camera.set(state="ok")
        frame = wait_until(lambda: not (frame := next(source)).fault and frame)
        assert source.controls == locked and color(frame) == approx(before, abs=2)


def test_a_mode_that_does_not_start_undoes_the_other_controls(camera):
    camera.set(model="ov9281", full_state="no-memory")
    with edge.open("picam", capture_size="320x200") as source:
        with pytest.raises(InputError, match="white_balance: picam has no such control"):
            source.control(white_balance="once")
        with pytest.raises(EdgeError, match="sensor_mode: the mode is as before"):
            source.control(gain=3, sensor_mode="full")
        assert source.controls["gain"] is None


def test_actions_given_as_flags_resolve_by_themselves(camera, tmp_path):
    camera.set(card=YELLOW)
    flags = "--capture-size", "64x48", "--fps", 50, "--white-balance", "once", "--exposure", "lock"
    with serving("--source", "picam", *flags, env=camera.environment) as service:
        controls = wait_until(lambda: (controls := service.state()["controls"])["exposure"] and controls, 60)
        assert controls["white_balance"] == approx([0.2 / 0.15, 0.2 / 0.06], rel=0.03)
        assert np.ptp(color(service.request("/snapshot?format=png").pixels)) <= 2
    run_edge("stack", "picam", tmp_path / "still.png", "--frames", 2, *flags, env=camera.environment)
    assert np.ptp(color(Image.open(tmp_path / "still.png"))) <= 2
