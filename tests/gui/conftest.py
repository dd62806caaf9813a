"""A real X server with a window manager, driven by real key and mouse events."""

import contextlib
import os
import shutil
import subprocess

import cv2
import numpy as np
import pytest
from PIL import ImageGrab

from tests.support import running_edge, wait_until

SCREEN = (1280, 800)
# The device index keeps SDL from taking over a real screen through KMS.
NO_DISPLAY = {
    **dict.fromkeys(["DISPLAY", "WAYLAND_DISPLAY", "XDG_RUNTIME_DIR", "SDL_VIDEODRIVER"]),
    "SDL_KMSDRM_DEVICE_INDEX": 99,
}


class Desktop:
    def __init__(self, display, size):
        self.display, self.size = display, size
        self.env = NO_DISPLAY | {"DISPLAY": display}

    def xdotool(self, *words):
        command = ["xdotool", *map(str, words)]
        return subprocess.run(command, env={**os.environ, "DISPLAY": self.display}, capture_output=True, text=True)

    @contextlib.contextmanager
    def open(self, *args, env=None, **options):
        """Start the command and yield its `Window`, once that has the keyboard and a picture."""
        with running_edge(*args, env={**self.env, **(env or {})}, **options) as process:

            def focused():
                assert process.poll() is None, process.log
                return self.xdotool("getactivewindow", "getwindowpid").stdout.strip() == str(process.pid)

            wait_until(focused, 60, "a window")
            window = Window(self, process)
            window.wait_for(np.any, "the first picture")  # A key sent sooner may never come out of SDL.
            yield window


class Window:
    def __init__(self, desktop, process):
        self.process = process
        self._desktop = desktop

    def do(self, *words):
        self._desktop.xdotool(*words).check_returncode()

    def press(self, *keys):
        self.do("key", *keys)

    def point(self, x, y):
        self.do("getactivewindow", "mousemove", "--window", "%1", x, y)

    def scroll(self, steps):
        self.do("click", "--repeat", abs(steps), "--delay", 20, 4 if steps > 0 else 5)

    def click(self, x, y):
        self.point(x, y)
        self.do("click", 1)

    def drag(self, x, y):
        self.do("mousedown", 1, "mousemove_relative", "--", x, y, "mouseup", 1)

    def resize(self, width, height):
        self.do("getactivewindow", "windowsize", width, height, "getactivewindow", "windowmove", 0, 0)

    def screenshot(self):
        """The inside of the window as RGB, or None while SDL or the window manager is replacing it."""
        report = self._desktop.xdotool("getactivewindow", "getwindowgeometry", "--shell").stdout
        box = {name: int(value) for name, value in (line.split("=") for line in report.split())}
        if not box:
            return None
        screen = np.asarray(ImageGrab.grab(xdisplay=self._desktop.display).convert("RGB"))
        return screen[box["Y"] : box["Y"] + box["HEIGHT"], box["X"] : box["X"] + box["WIDTH"]]

    def wait_for(self, condition, what="the screenshot"):
        """Return the first screenshot that meets the condition."""

        def met():
            assert self.process.poll() is None, self.process.log
            shot = self.screenshot()
            return shot is not None and condition(shot) and [shot]

        return wait_until(met, 30, what)[0]

    def wait_to_show(self, expected, tolerance=3):
        """Drivers round YUV to RGB in their own ways, hence the tolerance."""
        return self.wait_for(lambda shot: matches(shot, expected, tolerance), f"a picture of shape {expected.shape}")


def matches(image, expected, tolerance=3):
    return image.shape == expected.shape and np.abs(image.astype(int) - expected).max() <= tolerance


def shows(shot, card):
    """Whether a card is anywhere in a screenshot. The picture shines through it a little."""
    pixels = card.planes[0]
    _, _, _, (x, y) = cv2.minMaxLoc(cv2.matchTemplate(shot[..., 1], pixels[..., 1], cv2.TM_CCOEFF_NORMED))
    return matches(shot[y : y + pixels.shape[0], x : x + pixels.shape[1]], pixels, 33)


@contextlib.contextmanager
def _running(command, **options):
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextlib.contextmanager
def bare_screen(size):
    """An X server without a window manager."""
    # With -r, a key that a busy machine is slow to release does not repeat.
    command = ["Xvfb", "-displayfd", "1", "-noreset", "-r", "-screen", "0", "{}x{}x24".format(*size)]
    with _running(command, stdout=subprocess.PIPE, text=True) as server:
        yield Desktop(":" + server.stdout.readline().strip(), size)


@pytest.fixture(scope="session")
def kiosk_screen():
    if missing := [name for name in ("Xvfb", "xdotool") if not shutil.which(name)]:
        pytest.skip(f"needs {', '.join(missing)}")
    with bare_screen((480, 320)) as result:
        yield result


@pytest.fixture(scope="session")
def desktop(tmp_path_factory):
    if missing := [name for name in ("Xvfb", "xdotool", "openbox") if not shutil.which(name)]:
        pytest.skip(f"needs {', '.join(missing)}")
    # Without decorations, every version of xdotool agrees on where a window is.
    config = tmp_path_factory.mktemp("openbox") / "rc.xml"
    config.write_text(
        '<openbox_config xmlns="http://openbox.org/3.4/rc">'
        "<theme><keepBorder>no</keepBorder></theme>"
        '<keyboard><keybind key="A-F4"><action name="Close"/></keybind></keyboard><mouse/>'
        '<applications><application class="*"><decor>no</decor></application></applications>'
        "</openbox_config>"
    )
    with (
        bare_screen(SCREEN) as result,
        _running(["openbox", "--config-file", config], env={**os.environ, "DISPLAY": result.display}),
    ):
        wait_until(lambda: result.xdotool("get_num_desktops").returncode == 0, what="the window manager")
        yield result
