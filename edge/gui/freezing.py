"""Holds a moment still. The camera's frame is frozen, not the enlarged one, so zoom and method still act on it."""

import contextlib

from edge.errors import EdgeError
from edge.gui.actions import BAR, Action, Table
from edge.gui.scene import Scene
from edge.gui.tools import Sign, Tool
from edge.live.budget import NoRoom
from edge.live.freezing import freeze
from edge.live.moment import most_bytes


class Freezer(Tool):
    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._memory = contextlib.ExitStack()

    def actions(self) -> Table:
        return {BAR: [(Action("Freeze", self._switch, "space", on=bool(self._scene.worker.frozen), icon="freeze"),)]}

    @property
    def sign(self) -> Sign | None:
        if self._scene.worker.frozen:
            return Sign("frozen")
        return Sign("frozen: waiting for the camera") if self._scene.hub.latest.repeated else None

    def poll(self) -> None:
        if not self._scene.worker.frozen:
            self._memory.close()

    def _switch(self) -> str | None:
        """It waits for one picture, so that the keys that follow act on the frozen one."""
        scene = self._scene
        self._memory.close()
        if scene.worker.frozen:
            scene.thaw()
            return None
        try:
            self._memory.enter_context(scene.budget.promised("a frozen picture", most_bytes(scene.hub.latest)))
            scene.worker.frozen = freeze(scene.hub, scene.worker)
        except NoRoom:
            return "too little memory for a frozen picture"
        except EdgeError as error:
            return f"not frozen: {error}"
        scene.refresh()
        return None
