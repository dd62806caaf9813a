"""SDL's events as keys."""

import pytest

from edge.gui.events import Close, Key, pending_events
from edge.sinks.display.display import Display
from edge.sinks.display.sdl import load_sdl


@pytest.mark.parametrize(
    ("letter", "place", "control", "expected"),
    [
        ("ы", "S", False, Key("s", False, False)),
        ("ψ", "C", True, Close()),
        ("à", "0", False, Key("0", False, False)),
        ("a", "Q", False, Key("a", False, False)),
        ("ü", "[", False, Key("ü", False, False)),
    ],
)
def test_a_layout_without_latin_letters_still_has_every_key(monkeypatch, letter, place, control, expected):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    with Display():
        sdl = load_sdl()
        event = sdl.SDL_Event(type=sdl.SDL_KEYDOWN)
        key = event.key.keysym
        key.sym, key.scancode, key.mod = (
            ord(letter),
            sdl.SDL_GetScancodeFromName(place.encode()),
            sdl.KMOD_LCTRL * control,
        )
        sdl.SDL_PushEvent(event)
        assert [(type(found), found) for found in pending_events(1)] == [(type(expected), expected)]
