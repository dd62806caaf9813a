"""What reaches the screen, for each way that a frame can code its colours, and the messages without a screen."""

import itertools
import subprocess
import sys

import numpy as np
import pytest

from edge.frames.formats import Matrix, PixelFormat
from edge.frames.frame import Frame
from edge.gui.events import pending_events
from edge.sinks.display.display import Display, Layer
from edge.sinks.display.sdl import load_sdl
from tests.gui.conftest import NO_DISPLAY, Window, matches
from tests.support import environment, run_edge, wait_until

SIZE = width, height = 324, 242
BARS = np.array([*itertools.product((30, 225), repeat=3), (128, 90, 60)]).repeat(36, 0)
# Single-pixel detail shows any stretching or smoothing.
PICTURE = BARS + 20 * (np.indices((height, width)).sum(0) % 2)[..., np.newaxis]
INSIDE = (np.arange(width) + 1) % 36 > 1
"""Where two bars meet, chroma may be repeated or interpolated."""


def coded(matrix, full_range):
    """PICTURE by the standards' formulas, in padded rows."""
    (red, blue), (r, g, b) = matrix.value, PICTURE.transpose(2, 0, 1) / 255
    y = red * r + (1 - red - blue) * g + blue * b
    black, luma_span, chroma_span = (0, 255, 255) if full_range else (16, 219, 224)
    u, v = (128 + chroma_span * (part - y)[::2, ::2] / (2 - 2 * weight) for part, weight in ((b, blue), (r, red)))
    planes = (np.rint(plane).astype(np.uint8) for plane in (black + luma_span * y, u, v))
    padded = tuple(np.pad(plane, ((0, 0), (0, 30)), constant_values=255)[:, :-30] for plane in planes)
    return Frame(padded, PixelFormat.YUV420, full_range=full_range, matrix=matrix)


@pytest.mark.parametrize("renderer", ["opengl", "opengles2", "software"])
def test_every_coding_reaches_the_screen_in_its_true_colours(desktop, monkeypatch, renderer):
    for name, value in {"DISPLAY": desktop.display, "SDL_VIDEODRIVER": "x11", "SDL_RENDER_DRIVER": renderer}.items():
        monkeypatch.setenv(name, value)
    frames = [coded(matrix, full_range) for matrix in Matrix for full_range in (True, False)]
    frames.append(Frame.from_array(np.asfortranarray(PICTURE.astype(np.uint8))))
    with Display() as display:
        display.open("colours", SIZE, fullscreen=False)

        def shows(frame, expected):
            list(pending_events(1))
            display.write(frame)
            display.draw(Layer(display.frames.get(), 0, 0), [])
            shot = Window(desktop, None).screenshot()
            return shot is not None and shot.shape == expected.shape and matches(shot[:, INSIDE], expected[:, INSIDE])

        for frame in frames:
            wait_until(lambda: shows(Frame.from_array(np.zeros((2, 2), np.uint8)), PICTURE * 0), what="black")
            wait_until(lambda f=frame: shows(f, PICTURE), 10, f"{frame.matrix}, full range {frame.full_range}")


@pytest.mark.parametrize("logged_in", [False, True])
def test_without_a_display_the_preview_says_what_to_use(tmp_path, logged_in):
    env = NO_DISPLAY | {"XDG_RUNTIME_DIR": tmp_path if logged_in else None}
    result = run_edge("preview", "--source", "sim", env=env, status=1)
    (message,) = (line for line in result.stderr.splitlines() if "NumPy" not in line)
    assert all(words in message for words in ("no display", "apt install libgl1-mesa-dri", "'edge serve'"))


@pytest.mark.parametrize(
    "sabotage",
    [
        "sys.modules['sdl2'] = None",
        "import ctypes; load = ctypes.CDLL; ctypes.CDLL = lambda name, *a, **k: load(name and name.replace('SDL', ''))",
    ],
    ids=["no PySDL2", "no SDL library"],
)
def test_without_sdl_the_preview_says_what_to_install(sabotage):
    program = f"import sys; {sabotage}; from edge.cli.main import main; sys.exit(main(['preview', '--source', 'sim']))"
    command = [sys.executable, "-c", program]
    result = subprocess.run(command, env=environment(NO_DISPLAY), capture_output=True, text=True, timeout=60)
    assert result.returncode == 1
    assert "SDL2 is missing: 'sudo apt install libsdl2-2.0-0 python3-sdl2'" in result.stderr
    assert "Traceback" not in result.stderr


def test_the_window_leaves_the_desktops_compositor_alone(desktop, monkeypatch):
    for name, value in {"DISPLAY": desktop.display, "SDL_VIDEODRIVER": "x11"}.items():
        monkeypatch.setenv(name, value)
    with Display():
        assert not load_sdl().SDL_GetHintBoolean(b"SDL_VIDEO_X11_NET_WM_BYPASS_COMPOSITOR", True)
