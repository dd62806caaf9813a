"""The command on a bare X server, in this process, so that a test can find each button by its label."""

import argparse
import contextlib
import os
from unittest import mock

import numpy as np
from PIL import ImageGrab

from edge.gui.actions import Action
from edge.gui.events import Pinch
from edge.gui.onscreen import toolbar
from edge.gui.window import Window
from edge.sinks.display.sdl import load_sdl
from edge.streaming.threads import spawn
from tests.support import wait_until

# Each look for a button moves the toolbar's time on, and a slow machine needs many. Only `idle` may hide the controls.
SHOWN_SECONDS = 10**6
IDLE_TIMES = dict.fromkeys(("_MOUSE_SECONDS", "_TOUCH_SECONDS", "_PANEL_SECONDS", "_PROMPT_SECONDS"), SHOWN_SECONDS)


@contextlib.contextmanager
def kiosk(screen, command, *flags):
    """`command` is a module of edge.cli. SDL lives on the command's thread."""
    command.configure(parser := argparse.ArgumentParser())
    arguments, windows, run = parser.parse_args([*map(str, flags)]), [], Window.run
    # Mesa's software OpenGL would take most of the time.
    variables = {"DISPLAY": screen.display, "SDL_VIDEODRIVER": "x11", "SDL_RENDER_DRIVER": "software"}

    def watched(window, title):
        windows.append(Kiosk(screen, window))
        run(window, title)

    with (
        mock.patch.dict(os.environ, variables, SDL_FRAMEBUFFER_ACCELERATION="0"),
        mock.patch.object(Window, "run", watched),
        mock.patch.multiple(toolbar, **IDLE_TIMES),
    ):
        ended = spawn(lambda: command.run(arguments), "kiosk")
        try:
            wait_until(
                lambda: (ended.done() and ended.result()) or (windows and windows[0].window._frame), 60, "a window"
            )
            (opened,) = windows
            opened.ended = ended
            opened.wait(lambda: "--fullscreen" not in flags or opened.scene.params.window == screen.size, "full screen")
            opened.idle()
            yield opened
        finally:
            for each in windows:
                each.window._display.frames.close()
            ended.result(60)


class Kiosk:
    def __init__(self, screen, window):
        self.screen, self.window, self.scene, self.toolbar = screen, window, window._scene, window.toolbar
        self._handled, handle = [], window._handle

        def noting(event, picture):
            handle(event, picture)
            if isinstance(event, Pinch) or getattr(event, "touch", False):
                self._handled.append(event)

        window._handle = noting
        self.toolbar._clock = lambda: self.now
        self.now = 0.0
        """The toolbar's time, which stands still however slow the machine is."""

    def wait(self, condition, what="the window"):
        return wait_until(lambda: (self.ended.done() and self.ended.result()) or condition(), 60, what)

    def wait_to_say(self, words):
        self.wait(lambda: words in self.scene.messages._latest[0], f"{words!r}")

    def idle(self):
        def is_hidden():
            self.now += 3 * SHOWN_SECONDS
            return not self.toolbar.boards

        self.wait(is_hidden, "the controls to hide")

    def screenshot(self):
        return np.asarray(ImageGrab.grab(xdisplay=self.screen.display).convert("RGB"))

    def mouse(self, *words):
        self.screen.xdotool(*words).check_returncode()

    def finger(self, kind, point, number=1):
        """Waits until the window has dealt with it."""
        sdl, count, area = load_sdl(), len(self._handled), self.scene.params.window
        event = sdl.SDL_Event(type=getattr(sdl, f"SDL_FINGER{kind.upper()}"))
        event.tfinger.touchId, event.tfinger.fingerId = 7, number
        event.tfinger.x, event.tfinger.y = np.divide(point, area)
        assert sdl.SDL_PushEvent(event) == 1
        if number == 1 or kind != "up":
            self.wait(lambda: len(self._handled) > count)

    def touch(self, point):
        self.finger("down", point)
        self.finger("up", point)

    def takes_text(self):
        return load_sdl().SDL_IsTextInputActive()

    def find(self, label, icon=None):
        """The cell of a button on the screen, if there is one."""
        boards = self.toolbar.boards[::-1] if self.toolbar._area == self.scene.params.window else []
        cells = [cell for board in boards for cell in board.cells if isinstance(cell.item, Action)]
        self.now += 0.25  # For the toolbar to look at its table again, and to take a press as meant.
        return next(
            (each for each in cells if each.item.label.startswith(label) and icon in (None, each.item.icon)), None
        )

    def tap(self, *labels):
        """Each is a label, or a label and an icon. It turns the panel's pages as need be."""
        for label in labels:
            name = (label,) if isinstance(label, str) else label
            if not self.toolbar.boards:
                self.touch((1, 1))

            def found(name=name):
                if not (cell := self.find(*name)) and (more := self.find("More (")):
                    self.touch(middle(more))
                return cell

            self.touch(middle(self.wait(found, f"the button {label}")))


def middle(cell):
    x, y, width, height = cell.box
    return x + width // 2, y + height // 2
