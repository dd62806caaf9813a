"""Loads SDL2 and finds a screen, or says what is missing."""

import ctypes
import functools
import os
import sys
import warnings
from typing import Any

from edge.errors import EdgeError

# SDL falls back to these when there is no screen, and then draws into nothing.
_INVISIBLE_DRIVERS = ("offscreen", "dummy", "evdev")

SCREEN_ADVICE = (
    "use a desktop (DISPLAY or WAYLAND_DISPLAY set), or a console with a screen attached, the video and render groups,"
    " and 'sudo apt install libgl1-mesa-dri libegl1 libgles2'"
)


class NoDisplayError(EdgeError):
    """There is no SDL, or no screen for it."""


@functools.cache
def load_sdl() -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):  # PySDL2 warns about which library it chose.
            import sdl2
    except ImportError:
        raise NoDisplayError(
            "SDL2 is missing: 'sudo apt install libsdl2-2.0-0 python3-sdl2', or 'pip install pysdl2 pysdl2-dll'"
        ) from None
    return sdl2


def last_error() -> str:
    return bytes(load_sdl().SDL_GetError()).decode(errors="replace")


def start_video() -> str:
    """Start SDL and return the name of its video driver. Undo it with `SDL_Quit`."""
    sdl = load_sdl()
    sdl.SDL_SetHint(b"SDL_NO_SIGNAL_HANDLERS", b"1")
    # As for a game, SDL would ask the desktop to stop compositing all of its windows.
    sdl.SDL_SetHint(b"SDL_VIDEO_X11_NET_WM_BYPASS_COMPOSITOR", b"0")
    sdl.SDL_SetHint(b"SDL_TOUCH_MOUSE_EVENTS", b"0")  # Or each touch would come twice.
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "XDG_RUNTIME_DIR"))):
        sdl.SDL_SetHint(b"SDL_VIDEODRIVER", b"KMSDRM")  # Trying Wayland would print a misleading error.
    if sdl.SDL_Init(sdl.SDL_INIT_VIDEO):
        raise NoDisplayError(f"no display ({last_error()}): {SCREEN_ADVICE}")
    driver = bytes(sdl.SDL_GetCurrentVideoDriver()).decode()
    if driver in _INVISIBLE_DRIVERS and not os.environ.get("SDL_VIDEODRIVER"):
        sdl.SDL_Quit()
        raise NoDisplayError(f"no display: {SCREEN_ADVICE}")
    return driver


def x11_has_window_manager() -> bool:
    """One that can make a window fill the screen. SDL asks for that, and does not notice if nobody is listening."""
    try:
        xlib = ctypes.CDLL("libX11.so.6")
    except OSError:
        return True
    xlib.XOpenDisplay.restype, xlib.XListProperties.restype = ctypes.c_void_p, ctypes.POINTER(ctypes.c_ulong)
    xlib.XDefaultRootWindow.restype = xlib.XInternAtom.restype = ctypes.c_ulong
    if not (server := ctypes.c_void_p(xlib.XOpenDisplay(None))):
        return True
    root, count = ctypes.c_ulong(xlib.XDefaultRootWindow(server)), ctypes.c_int()
    properties = xlib.XListProperties(server, root, ctypes.byref(count))
    is_managed = xlib.XInternAtom(server, b"_NET_SUPPORTING_WM_CHECK", True) in properties[: count.value]
    xlib.XFree(properties)
    xlib.XCloseDisplay(server)
    return is_managed


def video_driver() -> str:
    """The driver that a window would use: x11, wayland or KMSDRM."""
    driver = start_video()
    load_sdl().SDL_Quit()
    return driver
