"""SDL's events, reduced to what a viewer acts on. Positions are in pixels of the window."""

import math
from collections.abc import Iterator
from ctypes import c_int
from typing import Any, NamedTuple

from edge.core.types import Point, Size
from edge.sinks.display.sdl import load_sdl


class Key(NamedTuple):
    name: str
    """SDL's name in lower case, without "keypad": "m", "+", "left", "f11"."""
    shift: bool
    repeated: bool


class Typed(NamedTuple):
    """Comes only while the display takes text."""

    text: str


class Wheel(NamedTuple):
    steps: int
    pointer: Point


class Motion(NamedTuple):
    pointer: Point
    moved: Point
    dragging: bool
    touch: bool = False


class Button(NamedTuple):
    """The left one, or the first finger."""

    pointer: Point
    pressed: bool
    touch: bool = False


class Pinch(NamedTuple):
    """Two fingers have spread by a factor, and the point between them has moved."""

    factor: float
    pointer: Point
    moved: Point


class Leave(NamedTuple):
    """The pointer has left the window."""


class DoubleClick(NamedTuple):
    pass


class Close(NamedTuple):
    pass


class Exposed(NamedTuple):
    """The window changed in some way, and should be drawn again."""


Event = Key | Typed | Wheel | Motion | Button | Pinch | Leave | DoubleClick | Close | Exposed


class Fingers:
    """One finger acts as the mouse does, and two pinch. A gesture lasts until the last has lifted."""

    def __init__(self) -> None:
        self.area: Size = (1, 1)
        self._down: dict[tuple[int, int], Point] = {}

    def events(self, sdl: Any, finger: Any) -> Iterator[Event]:
        name, at = (finger.touchId, finger.fingerId), (finger.x * self.area[0], finger.y * self.area[1])
        before = [*self._down.values()][:2]
        if finger.type == sdl.SDL_FINGERDOWN:
            self._down[name] = at
            yield Button(at, True, touch=True) if len(self._down) == 1 else Pinch(1, at, (0, 0))
        elif name not in self._down:
            return
        elif finger.type == sdl.SDL_FINGERUP:
            del self._down[name]
            if not self._down:
                yield Button(at, False, touch=True)
        else:
            self._down[name] = at
            after = [*self._down.values()][:2]
            (left, top), (x, y) = _middle(before), _middle(after)
            if len(after) == 1:
                yield Motion(at, (x - left, y - top), True, touch=True)
            else:
                yield Pinch(max(math.dist(*after), 1) / max(math.dist(*before), 1), (x, y), (x - left, y - top))


def _middle(points: list[Point]) -> Point:
    return (points[0][0] + points[-1][0]) / 2, (points[0][1] + points[-1][1]) / 2


def pending_events(pixel_density: float, fingers: Fingers | None = None) -> Iterator[Event]:
    def pixels(x: int, y: int) -> Point:
        return x * pixel_density, y * pixel_density

    sdl = load_sdl()
    event = sdl.SDL_Event()
    while sdl.SDL_PollEvent(event):
        match event.type:
            case sdl.SDL_QUIT:
                yield Close()
            case sdl.SDL_WINDOWEVENT:
                yield Leave() if event.window.event == sdl.SDL_WINDOWEVENT_LEAVE else Exposed()
            case sdl.SDL_KEYDOWN:
                yield from _key(sdl, event.key)
            case sdl.SDL_TEXTINPUT:
                yield Typed(event.text.text.decode(errors="replace"))
            case sdl.SDL_FINGERDOWN | sdl.SDL_FINGERMOTION | sdl.SDL_FINGERUP if fingers:
                # A touch pad reports its fingers too, but they point at nothing on the screen.
                if sdl.SDL_GetTouchDeviceType(event.tfinger.touchId) <= sdl.SDL_TOUCH_DEVICE_DIRECT:
                    yield from fingers.events(sdl, event.tfinger)
            case sdl.SDL_MOUSEWHEEL if event.wheel.y:
                x, y = c_int(), c_int()
                sdl.SDL_GetMouseState(x, y)
                yield Wheel(event.wheel.y, pixels(x.value, y.value))
            case sdl.SDL_MOUSEMOTION:
                motion = event.motion
                dragging = bool(motion.state & sdl.SDL_BUTTON_LMASK)
                yield Motion(pixels(motion.x, motion.y), pixels(motion.xrel, motion.yrel), dragging)
            case sdl.SDL_MOUSEBUTTONDOWN | sdl.SDL_MOUSEBUTTONUP if event.button.button == sdl.SDL_BUTTON_LEFT:
                button, pressed = event.button, event.type == sdl.SDL_MOUSEBUTTONDOWN
                yield Button(pixels(button.x, button.y), pressed)
                if pressed and button.clicks == 2:
                    yield DoubleClick()


def _key(sdl: Any, press: Any) -> Iterator[Key | Close]:
    name = sdl.SDL_GetKeyName(press.keysym.sym).decode(errors="replace").lower().removeprefix("keypad ")
    if not name.isascii() and sdl.SDL_SCANCODE_A <= press.keysym.scancode <= sdl.SDL_SCANCODE_0:
        # A Russian or Greek layout has none of our letters, so the key counts by its place on a US keyboard.
        name = sdl.SDL_GetScancodeName(press.keysym.scancode).decode().lower()
    modifiers = press.keysym.mod
    if modifiers & sdl.KMOD_CTRL and name == "c":
        yield Close()  # On a bare console SDL owns the keyboard, so no SIGINT is sent.
    elif not modifiers & (sdl.KMOD_LALT | sdl.KMOD_GUI):  # Those belong to the window manager.
        yield Key(name, bool(modifiers & sdl.KMOD_SHIFT), bool(press.repeat))
