import contextlib
import io
import itertools
import subprocess
import threading
import time

import numpy as np
import pytest
import tifffile
from PIL import Image

from tests.service.support import decode, serving
from tests.support import photograph, wait_until
from tests.view.letters import says
from tests.view.thermal import disc


def feed(pipe, frame):
    with contextlib.suppress(OSError, ValueError):  # It ends with the service.
        while pipe.write(frame):
            time.sleep(0.1)


def test_a_thermal_sensor_is_read_shown_and_steered():
    flags = "--source", "-", "--raw", "32x24:grayf32le", "--temperature", "celsius"
    with serving(*flags, stdin=subprocess.PIPE, bufsize=0) as service:
        assert service.state()["temperature"] is None
        scene = disc()
        scene[2, 2] = np.nan
        threading.Thread(target=feed, args=(service.process.stdin, scene.tobytes()), daemon=True).start()
        found = wait_until(lambda: service.state()["temperature"])
        assert (found["min"], found["max"], found["center"], found["at"]) == (-5, 35, 35, None)
        assert found["hottest"] == pytest.approx([0.5, 0.5], abs=0.03)
        assert service.request("/state?at=0.1,0.9").json["result"]["temperature"]["at"] == -5
        assert b"at: '2,0' is not" in service.request("/state?at=2,0").body
        assert [service.metric(f"temperature_{name}_celsius") for name in ("min", "max", "center")] == [-5, 35, 35]

        shown = service.request("/snapshot?format=png&fit=2000x2000").pixels
        assert (shown.shape, shown.min(), shown.max()) == ((960, 1280, 3), 0, 255)
        assert service.request("/snapshot?fit=2000x2000&scale=3").pixels.shape == (72, 96, 3)
        tone = service.control(range="-15,36", colormap="black-hot").json["result"]["tone"]
        assert (tone["low"], tone["high"], tone["unit"], tone["locked"]) == (-15, 36, "°C", True)
        assert (tone["colors"][0], tone["colors"][-1]) == ("#ffffff", "#000000")
        shown = service.request("/snapshot?format=png").pixels
        assert (shown.min(), shown.max()) == (5, 205)
        assert service.control(**service.state()["controls"]).status == 200

        with service.stream("/stream?key=k&zoom=8"):
            state = service.request("/state?key=k").json["result"]
            assert (service.state()["temperature"]["min"], state["viewer"]["temperature"]["min"]) == (-5, 35)
            assert state["viewer"]["field"] == {"width": 4, "height": 3, "unit": "px"}
        assert service.control(crosshair=True, legend=True).status == 200
        captured = tifffile.imread(io.BytesIO(service.request("/capture?format=tiff").body))
        assert np.array_equal(captured, scene, equal_nan=True)


def test_a_microscope_is_calibrated_and_marked_everywhere_but_in_a_capture(tmp_path):
    Image.new("RGB", (320, 240), (90, 90, 90)).save(tmp_path / "slide.png")
    outputs = "--record", tmp_path / "video", "--stills", tmp_path / "stills"
    flags = "--source", tmp_path / "slide.png", "--pixel-size", "0.5um", "--timestamp", *outputs
    with serving(*flags, env={"TZ": "XYZ-2"}) as service:
        state = service.state()
        assert (state["tone"], state["field"]) == (None, {"width": 160, "height": 120, "unit": "µm"})
        assert state["focus"]["value"] == 0 and max(state["histogram"]["counts"]) == 1
        assert b"temperature" not in service.request("/metrics").body
        for query, micrometres, label in ("format=png", 0.25, "20 µm"), ("zoom=4", 0.0625, "10 µm"):
            reply = service.request(f"/snapshot?{query}")
            command = ["exiftool", "-n", "-T", "-EXIF:XResolution", "-PixelsPerUnitX", "-"]
            per_cm, per_metre = subprocess.run(command, input=reply.body, capture_output=True).stdout.split()
            stated = 1e6 / float(per_metre) if "png" in query else 1e4 / float(per_cm)
            assert stated == pytest.approx(micrometres) and says(reply.pixels.astype(np.uint8), label, 18)
        capture = service.request("/capture")
        assert (capture.pixels == 90).all()
        assert Image.open(io.BytesIO(capture.body)).info["dpi"] == pytest.approx((50800, 50800))
        still = wait_until(lambda: next((tmp_path / "stills").glob("*.jpg"), None))
        service.wait_for_output("recording", "active")
    recorded = decode(next((tmp_path / "video").glob("*.mp4")), (640, 480))[0].astype(np.uint8)
    assert says(np.asarray(Image.open(still)), "XYZ", 18) and says(recorded, "XYZ", 18)


def test_a_steady_views_readings_stay_on_their_subject_while_the_camera_shakes(tmp_path):
    texture = photograph("camera", grey=True)[100:260, 150:350].astype(np.uint16)
    scene = 29315 + texture
    scene[78:83, 108:113] = 33315
    places = np.random.default_rng(0).integers(-3, 4, (60, 2))
    clip = b"".join(scene[20 + y : 140 + y, 20 + x : 180 + x].tobytes() for x, y in places)
    (tmp_path / "shaken.raw").write_bytes(clip)
    flags = "--source", tmp_path / "shaken.raw", "--raw", "160x120:gray16", "--temperature", "centikelvin", "--zoom", 2
    with serving(*flags, "--method", "sharp") as service, service.stream("/stream?key=k") as stream:

        def wander(steady):
            assert service.request("/view?key=k", f"steady={steady}").status == 200
            hottest = []
            for _ in itertools.islice(stream, 40):
                hottest.append(service.request("/state?key=k").json["result"]["viewer"]["temperature"]["hottest"])
            return (np.std(hottest[15:], axis=0) * (80, 60)).max()

        assert wander("off") > 1.2 and wander("on") < 0.6
