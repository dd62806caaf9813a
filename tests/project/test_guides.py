"""Follows each guide from top to bottom, as it is written but for the port. `picam` is the fake camera."""

import contextlib
import json
import os
import re
import select
import shutil
import signal
import subprocess

import numpy as np
import pytest
from PIL import Image, ImageGrab

from tests.gui.conftest import bare_screen
from tests.jobs.peers import rgb_frames
from tests.project.pages import GUIDES, RUNNERS, WITH_EDGE, examples
from tests.service.support import Service, decode, probe
from tests.support import environment, wait_until

ORANGE = np.array([200, 100, 20])


def shows_the_cameras_scene(picture):
    """The fake camera sees an orange patch here."""
    height, width, _ = picture.shape
    return np.abs(picture[int(0.43 * height), int(0.56 * width)] - ORANGE).max() <= 6


class Example(subprocess.Popen):
    """One block, with its output in `log`."""

    def __init__(self, language, block, folder, variables):
        self._log = folder / f"{os.urandom(4).hex()}.log"
        env = environment({**WITH_EDGE, "EDGE_PASSWORD": None, **variables})
        self._lifeline, held = os.pipe()  # It ends when the last process that has inherited it does.
        with self._log.open("wb") as log, os.fdopen(held):
            streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log, "pass_fds": [held]}
            super().__init__([*RUNNERS[language], block], cwd=folder, env=env, start_new_session=True, **streams)

    @property
    def log(self):
        return self._log.read_text(errors="replace")

    def wait_for_log(self, text):
        wait_until(lambda: text in self.log or self.poll() is not None, 60, lambda: self.log)
        assert text in self.log

    def stop(self):
        """With all that its shell has started, which must let go of the camera and the folders."""

        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.pid, signal.SIGTERM)
        assert select.select([self._lifeline], [], [], 30)[0], self.log
        self.wait()


class Reader:
    """Runs a guide's next block, which must hold the given words. A service lasts until the next one starts."""

    def __init__(self, guide, folder, variables):
        self.unread, self._folder, self._variables = examples(guide), folder, variables
        self._running, self._port = None, 0

    def start(self, words, **variables):
        self.stop()
        self._running = self._next(words, 0, variables)
        return self._running

    def serve(self, words):
        service = Service(example := self.start(words))
        wait_until(lambda: service.request("/snapshot").status == 200, 60, lambda: example.log)
        self._port = service.port
        return service

    def run(self, words):
        with self._next(words, self._port, {}) as example:
            assert example.wait(120) == 0, example.log
        return example.log

    def stop(self):
        if self._running:
            self._running.stop()
        self._running = None

    def _next(self, words, port, variables):
        language, block = self.unread.pop(0)
        assert words in block
        return Example(language, block.replace("8080", str(port)), self._folder, self._variables | variables)


@pytest.fixture
def reader(request, camera, tmp_path):
    camera.set(scene=True, model="imx219")
    reader = Reader(GUIDES / f"{request.node.name.split('_')[2]}.md", tmp_path, camera.environment)
    yield reader
    reader.stop()
    assert not reader.unread


def test_every_guide_is_followed():
    assert {page.stem for page in GUIDES.glob("*.md")} == {"microscope", "printer", "thermal", "python"}


def test_the_microscope_guide(reader, tmp_path):
    assert "focus" in reader.serve("sim:microscope").state()["camera"]["limits"]
    service = reader.serve("picam")
    reader.run("detail.png")
    assert service.state()["kept"]["presets"] == ["10x"]
    with Image.open(tmp_path / "detail.png") as detail, Image.open(tmp_path / "slide.tif") as slide:
        assert 25400 / detail.info["dpi"][0] == pytest.approx(0.65 / 16, rel=0.01)
        assert slide.size == (3280, 2464) and shows_the_cameras_scene(np.asarray(slide))
    with bare_screen((320, 240)) as screen:
        window = reader.start("edge preview", DISPLAY=screen.display)
        wait_until(
            lambda: (np.abs(np.asarray(ImageGrab.grab(xdisplay=screen.display)) - ORANGE).max(axis=2) <= 6).any(),
            60,
            lambda: window.log,
        )
        reader.stop()


def test_the_printer_guide(reader, tmp_path):
    reader.serve("--record")
    wait_until(lambda: list(tmp_path.glob("stills/edge-*.jpg")) and list(tmp_path.glob("video/edge-*.mp4")))
    reader.run("now.jpg")
    assert shows_the_cameras_scene(np.asarray(Image.open(tmp_path / "now.jpg")))
    name = json.loads(re.search(r"\{.*\}", reader.run("/still"))[0])["result"]["name"]
    assert (tmp_path / "stills" / name).exists()
    reader.run("timelapse.mp4")
    assert set(reader.serve("box.toml").state()["outputs"]) == {"recording", "stills"}
    for video in (min(tmp_path.glob("video/*.mp4")), tmp_path / "timelapse.mp4"):
        found = probe(video)
        assert found["width"] == 1280 and shows_the_cameras_scene(decode(video, (1280, found["height"]))[0])


def test_the_thermal_guide(reader, tmp_path):
    service = reader.serve("sim:thermal")
    reader.run("values.tif")
    wait_until(lambda: sum(path.stat().st_size for path in tmp_path.glob("raw/edge-*.tif")) > 100_000)
    reader.run("night.mp4")
    pictures = np.asarray(Image.open(tmp_path / "picture.png")), decode(tmp_path / "night.mp4", (640, 480))[0]
    assert all(np.ptp(picture, axis=2).max() > 150 for picture in (*pictures, service.request("/snapshot").pixels))
    assert float(reader.run("/metrics").split()[-1]) == pytest.approx(60, abs=1)
    assert reader.serve("32x24").state()["temperature"]["max"] == pytest.approx(36, abs=0.1)


def test_the_python_guide(reader, samples, tmp_path):
    shutil.copy(samples / "photo.jpg", tmp_path)
    reader.run("edge.resize")
    assert "shape: (540, 960, 3)" in reader.run("camera.control")
    sizes = {name: Image.open(tmp_path / f"{name}.png").size for name in ("large", "whole", "stacked")}
    assert sizes == {"large": (1280, 960), "whole": (480, 270), "stacked": (960, 540)}

    picture = reader.serve("edge.serve").request("/snapshot").pixels
    assert picture.shape == (720, 1280, 3) and picture[360, 640, 2] < 100 < picture[360, 640, 0]
    reader.stop()

    reader.run("picamera2")
    frames = rgb_frames(tmp_path / "zoomed.mp4", (1920, 1080), "-vf", "select='eq(n,29)'")
    assert len(frames) == 1 and np.abs(frames[0, 238, 1420] - ORANGE).max() <= 3

    assert reader.run("celsius") == "hottest: 36.0\n"
    heat = np.asarray(Image.open(tmp_path / "heat.png").convert("L"))
    assert heat.shape == (480, 640) and np.median(heat[170:210, 390:430]) > 200 and np.median(heat[:, :160]) < 20
