"""SDL's events, reduced to what a viewer acts on. Positions are in pixels of the window."""

from collections.abc import Iterator
from ctypes import c_int
from typing import Any, NamedTuple

from edge.core.types import Point
from edge.sinks.display.sdl import load_sdl


class Key(NamedTuple):
    name: str
    """SDL's name in lower case, without "keypad": "m", "+", "left", "f11"."""
    shift: bool
    repeated: bool


class Wheel(NamedTuple):
    steps: int
    pointer: Point


class Motion(NamedTuple):
    pointer: Point
    moved: Point
    dragging: bool


class Button(NamedTuple):
    """The left one."""

    pointer: Point
    pressed: bool


class Leave(NamedTuple):
    """The pointer has left the window."""


class DoubleClick(NamedTuple):
    pass


class Close(NamedTuple):
    pass


class Exposed(NamedTuple):
    """The window changed in some way, and should be drawn again."""


Event = Key | Wheel | Motion | Button | Leave | DoubleClick | Close | Exposed


def pending_events(pixel_density: float) -> Iterator[Event]:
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
