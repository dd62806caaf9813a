"""The preview's aids to focusing and measuring: what their keys and the pointer do."""

import logging
from collections.abc import Callable

from edge.core.types import Point
from edge.gui.cards import Rows
from edge.gui.events import Button, DoubleClick, Event, Key, Leave, Motion
from edge.gui.preview.ruler import Projection, Ruler
from edge.gui.preview.tonekeys import TONE_HELP, TONE_KEYS, adjust_tone
from edge.gui.scene import Scene

log = logging.getLogger(__name__)

_GRAB_PIXELS, _SLIP_PIXELS = 10, 3


class Aids:
    """Used only on the window's thread. What changes the picture itself goes into the scene's params."""

    def __init__(self, scene: Scene, *, focusing: bool) -> None:
        """Where `focusing`, the focus bar is a part of the overlay."""
        self.histogram = self.details = False
        self.ruler: Ruler | None = None
        self.pointer: Point | None = None
        self._scene = scene
        self._focusing = focusing
        self._focus_alone = False
        self._free_range = "auto" if isinstance(scene.params.range, tuple) else scene.params.range

    @property
    def focus_bar(self) -> bool:
        return self._focusing if self._scene.overlay else self._focus_alone

    @property
    def help(self) -> Rows:
        return (
            ("B, Shift+B", "focus bar; forget its peak"),
            ("K; J; O", "peaking; crosshair; histogram"),
            ("U", "ruler: click two points"),
            *(TONE_HELP if self._scene.worker.chain.shown_range else ()),
            ("D", "details: method and times"),
        )

    def handle(self, event: Event, project: Callable[[], Projection | None], announce: Callable[[str], None]) -> bool:
        """Whether the event is used up."""
        match event:
            case Key(name) if name in TONE_KEYS:
                message = adjust_tone(self._scene, event, self._free_range)
            case Key("b" | "k" | "j" | "o" | "u" | "d", repeated=False):
                message = self._toggle(event)
            case Leave():
                self.pointer = message = None
            case Motion() | Button():
                self.pointer = event.pointer
                return bool(self.ruler and (projection := project()) and _measure(self.ruler, event, projection))
            case _:
                return isinstance(event, DoubleClick) and self.ruler is not None
        if message:
            announce(message)
        return True

    def _toggle(self, key: Key) -> str | None:
        scene, params = self._scene, self._scene.params
        match key.name:
            case "b":
                scene.worker.readings.forget_focus_peak()
                self._focusing = key.shift or not self.focus_bar
                self._focus_alone = self._focusing and not scene.overlay
            case "k":
                scene.change(peaking=not params.peaking)
                return f"peaking {'off' if params.peaking else 'on'}"
            case "j":
                scene.change(crosshair=not params.crosshair)
            case "o":
                self.histogram = not self.histogram
            case "d":
                self.details = not (self.details and scene.overlay)
                scene.overlay = True
            case "u":
                self.ruler = None if self.ruler else Ruler()
                return "ruler: click two points" if self.ruler else "ruler off"
        return None


def _measure(ruler: Ruler, event: Motion | Button, projection: Projection) -> bool:
    if isinstance(event, Motion):
        return event.dragging and ruler.drag(event.pointer, projection, _SLIP_PIXELS)
    if event.pressed:
        ruler.press(event.pointer, projection, _GRAB_PIXELS)
    elif ruler.release(projection):
        log.info("ruler: %s", projection.length(*ruler.ends))
    return True
