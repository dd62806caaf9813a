"""What the checks share. They run in the guest, on the installed product."""

import contextlib
import io
import json
import subprocess
import time
import urllib.request
from pathlib import Path

import numpy as np
from PIL import Image

EDGE = "/opt/edge/bin/edge"
FRAMES = Path("/host/frames")
USB_CAMERA = "picam", "/dev/video0"
TEST_CAMERA = "/dev/video10"
PATIENCE_SECONDS = 300


def run(*words, check=True):
    return subprocess.run(list(map(str, words)), check=check, stdout=subprocess.PIPE, text=True)


@contextlib.contextmanager
def running(*words):
    """A live command, which must end cleanly on SIGTERM."""
    with subprocess.Popen([EDGE, *words]) as process:
        try:
            yield process
            process.terminate()
            assert process.wait(PATIENCE_SECONDS) == 0
        finally:
            process.kill()


def wait_until(condition, pause=1):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(pause)
    return result


def fetch(path, body=None):
    """The body of a good answer from the service, or None. With a body, it is a POST."""
    with contextlib.suppress(OSError), urllib.request.urlopen(f"http://127.0.0.1:8080{path}", body, 60) as answer:
        return answer.read()


def fault():
    """Why the service has no picture, or an empty string."""
    return json.loads(wait_until(lambda: fetch("/state")))["result"]["source"]["fault"] or ""


def pixels(data):
    return np.asarray(Image.open(io.BytesIO(data)).convert("RGB"))


def screen():
    run("screendump", "/tmp/screen.png")
    return pixels(Path("/tmp/screen.png").read_bytes())


def register_devices():
    """Does udev's work, since libcamera lists only the devices in udev's database."""
    for number in (*Path("/sys/class/video4linux").glob("*/dev"), *Path("/sys/bus/media/devices").glob("*/dev")):
        Path(f"/run/udev/data/c{number.read_text().strip()}").write_text("I:1\n")
