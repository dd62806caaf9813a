"""Zooms, pans and turns a scene's view, and chooses how it is made."""

from functools import partial

from edge.core.checks import METHODS
from edge.core.types import Point, Rect
from edge.geometry.navigation import MIDDLE, panned, zoomed
from edge.gui.actions import BAR, KEYS_ONLY, Action, Table, chooser, following, stepper
from edge.gui.scene import Scene
from edge.gui.tools import Tool
from edge.options.view import LIVE_METHODS

_PAN_STEP = 1 / 8
_ARROWS = {"left": (-1, 0), "right": (1, 0), "up": (0, -1), "down": (0, 1)}


class Steering(Tool):
    def __init__(self, scene: Scene) -> None:
        self._scene = scene

    def actions(self) -> Table:
        scene, params = self._scene, self._scene.params
        zoom = stepper("Zoom", f"{params.zoom:.3g}x", self._zoom, ("-", "+ ="))
        less, more = (
            Action(label, partial(self._zoom, steps), icon=label.lower(), repeats=True)
            for label, steps in (("Zoom out", -1), ("Zoom in", 1))
        )
        pans = (
            Action("Pan", partial(self._pan, (x * _PAN_STEP, y * _PAN_STEP)), key, repeats=True)
            for key, (x, y) in _ARROWS.items()
        )
        return {
            BAR: [(less, more)],
            "View": [
                (*zoom, Action("Reset", partial(scene.change, zoom=1.0, center=MIDDLE), "0 r")),
                (
                    Action("Turn", partial(self._turn, 1), "t"),
                    scene.switch("Mirror", "hflip", "x"),
                    scene.switch("Flip", "vflip", "y"),
                ),
                (
                    Action("Merge frames", self._switch_merging, "n", on=scene.worker.status.tries_merging),
                    scene.switch("Steady", "steady", "shift+h", says=True),
                ),
                chooser("Method", params.method, self._next_method, "m"),
                (
                    *chooser("Rival", scene.rival, self._next_rival, "v"),
                    Action("Compare", self._switch_rival, "c", on=bool(params.rival)),
                ),
            ],
            KEYS_ONLY: [(*pans, Action("Turn", partial(self._turn, -1), "shift+t"))],
        }

    def magnify(self, factor: float, pointer: Point, rect: Rect) -> str:
        x, y = (min(max((pointer[axis] - rect[axis]) / rect[axis + 2], 0), 1) for axis in (0, 1))
        return self._magnify(factor, (x, y))

    def drag(self, moved: Point, rect: Rect) -> None:
        self._pan((-moved[0] / rect[2], -moved[1] / rect[3]))

    def _pan(self, by: Point) -> None:
        scene = self._scene
        scene.show(panned(scene.params, by, scene.span))

    def _zoom(self, steps: int) -> str:
        return self._magnify(self._scene.zoom_step**steps, MIDDLE)

    def _magnify(self, factor: float, anchor: Point) -> str:
        scene = self._scene
        scene.show(zoomed(scene.params, factor, anchor, scene.span))
        return f"zoom {scene.params.zoom:.3g}x"

    def _turn(self, direction: int) -> None:
        """Clockwise on the screen. Under one mirror that is a turn the other way."""
        params = self._scene.params
        self._scene.change(rotate=(params.rotate + direction * (-90 if params.hflip ^ params.vflip else 90)) % 360)

    def _switch_merging(self) -> str:
        self._scene.change(merge="off" if self._scene.worker.status.tries_merging else "on")
        return f"merging {self._scene.params.merge}"

    def _next_method(self, direction: int) -> str:
        self._scene.change(method=following(LIVE_METHODS, self._scene.params.method, direction))
        return self._scene.params.method

    def _switch_rival(self) -> None:
        self._scene.change(rival=None if self._scene.params.rival else self._scene.rival)

    def _next_rival(self, direction: int) -> str:
        scene = self._scene
        scene.rival = following(METHODS, scene.rival, direction)
        scene.change(rival=scene.rival)
        return f"against {scene.rival}"
