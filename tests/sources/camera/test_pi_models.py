"""What depends on the Pi's model, the camera module and its tuning. Through the public names, on the fake picamera2."""

import io
import json
import logging

import numpy as np
import pytest
from PIL import Image
from pytest import approx

import edge
from tests.service.support import serving
from tests.support import wait_until

SMALL = ("--source", "picam", "--capture-size", "64x48")


def first_frame(**options):
    with edge.open("picam", capture_size="64x48", **options) as frames:
        return next(iter(frames))


def live(service):
    wait_until(lambda: service.request("/healthz").status == 200, 60, lambda: service.process.log)
    return service


def tuning_file(folder, target="bcm2835", **algorithms):
    listed = [{f"rpi.{name}": settings} for name, settings in algorithms.items()]
    (path := folder / "lens.json").write_text(json.dumps({"version": 2.0, "target": target, "algorithms": listed}))
    return path


def test_numbers_beyond_the_cameras_limits_are_clamped_and_the_values_in_force_reported(camera):
    def in_force(**expected):
        assert {name: service.state()["controls"][name] for name in expected} == approx(expected, abs=1e-3)
        wait_until(lambda: service.state()["camera"]["readings"] == approx(expected, abs=1e-3))

    with serving(*SMALL, "--gain", 1, "--exposure", 5, "--focus", 2, env=camera.environment) as service:
        live(service)
        assert service.control(gain=4).status == service.control(gain=1).status == 200
        in_force(gain=1.1228, exposure=5, focus=2)
        assert service.control(gain=100, exposure="1us", focus=40).status == 200
        in_force(gain=16, exposure=0.075, focus=15)
        assert "gain: this camera takes 1.1228 to 16, so it uses 1.1228, not 1\n" in service.process.log


@pytest.mark.parametrize(("denoise", "frames"), [("auto", 9), ("off", 1)])
def test_a_pi_5_lets_its_temporal_filter_settle_before_a_capture(camera, denoise, frames):
    from scenery import scene

    camera.set(model="ov9281", platform="PISP", scene=True)
    with serving(*SMALL, "--isp-denoise", denoise, env=camera.environment) as service:
        still = Image.open(io.BytesIO(live(service).request("/capture").body))
    assert np.array_equal(np.asarray(still), scene((1280, 800))[0] * np.uint16(257))
    assert camera.events("taken").count("still") == frames


def test_a_capture_from_a_module_3_fits_in_51_megabytes_and_takes_one_frame(camera):
    with serving(*SMALL, env=camera.environment) as service:
        assert live(service).request("/capture?format=jpeg").headers["X-Source-Pixels"] == "4608x2592"
    assert round(max(camera.events("start")) / 1e6) == 51 and camera.events("taken").count("still") == 1


def test_a_pi_5_that_is_short_of_memory_is_not_sent_to_cma(camera):
    camera.set(platform="PISP", state="no-memory")
    fault = first_frame().fault
    assert "out of buffer memory" in fault and "cma" not in fault.lower()


@pytest.mark.parametrize(
    ("settings", "options", "words"),
    [
        ({"platform": "PISP"}, {"isp_denoise": "high"}, "isp_denoise: a Pi 5 has one strength"),
        ({"platform": "PISP"}, {"isp_denoise": "off"}, None),
        ({}, {"isp_denoise": "high", "white_balance": "daylight", "focus": 2}, None),
        ({"model": "imx708_noir"}, {"white_balance": "daylight"}, "white_balance: this preset has no effect"),
        ({"model": "imx708_noir"}, {"white_balance": (1.2, 1.4)}, None),
        ({"model": "imx708_noir"}, {"white_balance": "daylight", "tuning_file": "imx708.json"}, None),
        ({"model": "imx219"}, {"white_balance": "cloudy", "tuning_file": "imx219_noir.json"}, "preset has no effect"),
        ({}, {"focus": 2, "tuning_file": "imx219.json"}, "focus: it has no effect with this camera's tuning"),
        ({"model": "ov9281"}, {"white_balance": "daylight"}, "has no such control"),
    ],
)
def test_a_control_that_does_less_than_its_name_says_so(camera, caplog, settings, options, words):
    camera.set(**settings)
    assert not first_frame(**options).fault
    warnings = [record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING]
    assert [words in warning for warning in warnings] == [True] if words else warnings == []


def test_a_preset_that_is_chosen_later_says_so_too(camera, tmp_path):
    path = tuning_file(tmp_path, awb={"modes": {"auto": {}, "daylight": {}}})
    with serving(*SMALL, "--tuning-file", path, env=camera.environment) as service:
        assert live(service).control(white_balance="daylight").status == 200
        assert "no effect" not in service.process.log
        assert service.control(white_balance="cloudy").status == 200
        service.process.wait_for_log("white_balance: this preset has no effect")


@pytest.mark.parametrize("how", ["path", "relative", "variable"])
def test_libcamera_starts_with_the_tuning_file(camera, tmp_path, monkeypatch, how):
    path = tuning_file(tmp_path, alsc={"luminance_strength": 0})
    monkeypatch.chdir(tmp_path)
    if how == "variable":
        monkeypatch.setenv("LIBCAMERA_RPI_TUNING_FILE", str(path))
    options = {"path": {"tuning_file": path}, "relative": {"tuning_file": path.name}, "variable": {}}[how]
    assert not first_frame(**options).fault
    assert camera.events("tuning") == [json.loads(path.read_text())]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (None, "cannot find the tuning file"),
        ("{", "which is not JSON"),
        ("[]", "not one of libcamera's tuning files"),
        ('{"target": "pisp"}', "needs a tuning file for a Pi 4 or older, and lens.json is for a Pi 5"),
    ],
)
def test_a_wrong_tuning_file_is_named_as_the_cause(camera, tmp_path, monkeypatch, text, words):
    monkeypatch.chdir(tmp_path)
    if text:
        (tmp_path / "lens.json").write_text(text)
    assert words in first_frame(tuning_file="lens.json").fault


def test_a_flat_allows_for_the_gamma_curve_of_the_cameras_tuning(camera, tmp_path):
    from scenery import card

    def level(light):
        return int(card((2, 2), np.full(3, light))[0][0, 0])

    def lifted(**options):
        """The camera's level where the flat had half of its light."""
        frame = first_frame(white_balance=(2, 2), **options)
        return int(edge.View(flat=tmp_path / "flat.png", scale=1)(frame).planes[0][24, 60])

    camera.set(card=(0.0625, 0.125, 0.0625))
    Image.fromarray(np.tile(np.uint8([level(0.5), level(0.25)]).repeat(32), (48, 1))).save(tmp_path / "flat.png")
    assert lifted() == approx(level(0.25), abs=2)
    linear = tuning_file(tmp_path, awb={}, contrast={"gamma_curve": [0, 0, 65535, 65535]})
    assert lifted(tuning_file=linear) == approx(level(0.125) * level(0.5) / level(0.25), abs=2)
