"""The preview's aids to focusing and measuring: their controls, and what the pointer does."""

import logging
from collections.abc import Callable

from edge.core.types import Point
from edge.geometry.transform import ViewTransform, length_text
from edge.gui.actions import BAR, Action, Question, Table
from edge.gui.events import Button, DoubleClick, Event, Leave, Motion, Pinch
from edge.gui.onscreen.prompt import LENGTHS
from edge.gui.preview.ruler import Projection, Ruler
from edge.gui.scene import Scene
from edge.options.marks import length

log = logging.getLogger(__name__)

# How far from an end of the ruler it can be taken hold of, and how far a click may slip: for a mouse, and a finger.
_GRAB_PIXELS, _SLIP_PIXELS = (10, 28), (3, 12)


class Aids:
    """Used only on the window's thread. What changes the picture itself goes into the scene's params."""

    def __init__(self, scene: Scene) -> None:
        self.details = False
        self.ruler: Ruler | None = None
        self.pointer: Point | None = None
        self._scene = scene
        self._focus_alone = False

    @property
    def focus_bar(self) -> bool:
        """It is a part of the overlay, unless it was switched on without that."""
        return self._scene.state.focus_bar if self._scene.state.overlay else self._focus_alone

    def actions(self) -> Table:
        scene, params, state = self._scene, self._scene.params, self._scene.state
        pixel = length_text(params.pixel_size, "µm") if params.pixel_size else "not set"
        return {
            BAR: [
                (
                    Action("Ruler", self._switch_ruler, "u", on=bool(self.ruler), icon="ruler"),
                    Action("Focus", lambda: self._show_focus(not self.focus_bar), "b", on=self.focus_bar, icon="focus"),
                )
            ],
            "Measure": [
                (
                    scene.switch("Cross", "crosshair", "j"),
                    Action("Levels", lambda: scene.set_state(histogram=not state.histogram), "o", on=state.histogram),
                    Action("Details", self._switch_details, "d", on=self.details and state.overlay),
                ),
                (
                    scene.switch("Focus peaking", "peaking", "k", says=True),
                    Action("Reset peak", lambda: self._show_focus(True), "shift+b"),
                ),
                (
                    scene.switch("Scale bar", "scale_bar", applies=bool(params.pixel_size)),
                    scene.switch("Legend", "legend", applies=scene.worker.latest.format.is_grey),
                ),
                (Action("Ruler spans...", self._ask_span), Action(f"One pixel: {pixel}", self._ask_pixel)),
            ],
        }

    def handle(self, event: Event, project: Callable[[], Projection | None]) -> bool:
        """Whether the event is used up."""
        match event:
            case Leave():
                self.pointer = None
            case Motion() | Button():
                self.pointer = event.pointer
                return bool(self.ruler and (projection := project()) and _measure(self.ruler, event, projection))
            case Pinch() if self.ruler:
                self.ruler.let_go()
        return isinstance(event, DoubleClick) and self.ruler is not None

    def _show_focus(self, shown: bool) -> None:
        self._scene.worker.readings.forget_focus_peak()
        self._focus_alone = shown and not self._scene.state.overlay
        self._scene.set_state(focus_bar=shown)

    def _switch_details(self) -> None:
        self.details = not (self.details and self._scene.state.overlay)
        self._scene.set_state(overlay=True)

    def _switch_ruler(self) -> str:
        self.ruler = None if self.ruler else Ruler()
        return "ruler: click two points" if self.ruler else "ruler off"

    def _ask_span(self) -> str | Question:
        scene, ends = self._scene, self.ruler.ends if self.ruler else []
        frame = scene.worker.latest
        if len(ends) < 2 or ends[0] == ends[1] or frame.fault:
            return "lay the ruler on something of known length first"
        transform = ViewTransform.of(scene.params.changed(pixel_size=None), frame)
        pixels = transform.distance(*map(transform.from_scene, ends))
        return Question(
            "Ruler spans, in µm or with a unit", LENGTHS, lambda text: self._calibrate(length(text) / pixels)
        )

    def _ask_pixel(self) -> Question:
        return Question(
            "One pixel; leave it empty for none", LENGTHS, lambda text: self._calibrate(length(text) if text else None)
        )

    def _calibrate(self, micrometres: float | None) -> str:
        size = micrometres and length(f"{micrometres:.5g}")
        self._scene.change(pixel_size=size)
        return f"one pixel is {length_text(size, 'µm')}" if size else "lengths are in pixels"


def _measure(ruler: Ruler, event: Motion | Button, projection: Projection) -> bool:
    if isinstance(event, Motion):
        return event.dragging and ruler.drag(event.pointer, projection, _SLIP_PIXELS[event.touch])
    if event.pressed:
        ruler.press(event.pointer, projection, _GRAB_PIXELS[event.touch])
    elif ruler.release(projection):
        log.info("ruler: %s", projection.length(*ruler.ends))
    return True
