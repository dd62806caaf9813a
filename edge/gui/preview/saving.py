"""What the preview can save besides a snapshot and a stack, and the words that go into the picture."""

from functools import partial

from edge.gui.actions import Action, Question, Table
from edge.gui.onscreen.prompt import LETTERS
from edge.gui.scene import Scene
from edge.gui.snapshots import Saver, save_capture
from edge.gui.tools import Tool
from edge.sources.livesource import LiveSource


class CaptureTool(Tool):
    def __init__(self, scene: Scene, camera: LiveSource, saver: Saver) -> None:
        self._scene, self._camera, self._saver = scene, camera, saver

    def actions(self) -> Table:
        params = self._scene.params
        return {
            "Save": [
                (Action("Raw values" if params.temperature else "Full sensor", self._capture, "p"),),
                (Action("Caption...", self._ask_caption, on=bool(params.caption)),),
            ]
        }

    def _capture(self) -> None:
        worker = self._scene.worker
        self._scene.messages.say("capturing")
        self._saver.save(
            partial(
                save_capture, camera=self._camera, options=worker.params, streamed=worker.latest, frozen=worker.frozen
            )
        )

    def _ask_caption(self) -> Question:
        return Question("Caption", LETTERS, self._set_caption, self._scene.params.caption or "")

    def _set_caption(self, text: str) -> None:
        self._scene.show(self._scene.params.updated({"caption": text or None}))
