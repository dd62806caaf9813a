import pytest

from edge.options.source import CameraControls, SourceOptions
from edge.sources.camera.modes import SensorModes, capture_size, read_modes, view


@pytest.mark.parametrize(
    ("model", "settings", "mode_name", "size", "share"),
    [
        ("imx219", {}, "1640x1232", (718, 540), 1),
        ("imx219", {"capture_size": "320x240"}, "1640x1232", (320, 240), 1),
        ("imx219", {"capture_size": "960x540"}, "1640x1232", (960, 540), 0.75),
        ("imx219", {"capture_size": "1920x1080"}, "3280x2464", (1920, 1080), 0.75),
        ("imx219", {"capture_size": "1920x1080", "fps": 30}, "1920x1080", (1920, 1080), 0.26),
        ("imx219", {"fps": 120}, "640x480", (640, 480), 0.15),
        ("imx219", {"capture_size": "8000x6000"}, "3280x2464", (3280, 2460), 1),
        ("imx708", {}, "2304x1296", (960, 540), 1),
        ("imx708", {"fps": 100}, "1536x864", (960, 540), 0.44),
        ("imx708", {"fps": 10}, "2304x1296", (960, 540), 1),
        ("imx708", {"sensor_mode": "4608x2592"}, "4608x2592", (960, 540), 1),
        ("imx708", {"sensor_mode": "full", "fps": 100}, "4608x2592", (960, 540), 1),
        ("imx219", {"sensor_mode": "full"}, "3280x2464", (718, 540), 1),
    ],
)
def test_the_mode_has_the_full_view_unless_that_prevents_what_was_asked(
    camera, model, settings, mode_name, size, share
):
    from picamera2 import Picamera2

    camera.set(model=model)
    options = SourceOptions().updated({key: value for key, value in settings.items() if key != "sensor_mode"})
    setting = CameraControls().updated({"sensor_mode": settings.get("sensor_mode")}).sensor_mode
    with Picamera2() as opened:
        mode = SensorModes(read_modes(opened.sensor_modes), opened.sensor_resolution, options).choose(setting)
    assert (mode.name, mode.bits, capture_size(mode, options.capture_size)) == (mode_name, 10, size)
    assert view(mode, size) == pytest.approx(share, abs=0.005)
