"""Holds a moment still. The camera's frame is frozen, not the enlarged one, so zoom and method still act on it."""

from edge.gui.actions import BAR, Action, Table
from edge.gui.scene import Scene
from edge.gui.tools import Sign, Tool


class Freezer(Tool):
    def __init__(self, scene: Scene) -> None:
        self._scene = scene

    def actions(self) -> Table:
        return {BAR: [(Action("Freeze", self._switch, "space", on=bool(self._scene.worker.frozen), icon="freeze"),)]}

    @property
    def sign(self) -> Sign | None:
        if self._scene.worker.frozen:
            return Sign("frozen")
        return Sign("frozen: waiting for the camera") if self._scene.hub.latest.repeated else None

    def _switch(self) -> None:
        scene, frame = self._scene, self._scene.hub.corrected()
        scene.worker.frozen = None if scene.worker.frozen or frame.fault else frame.copy()
        scene.show(scene.params)
