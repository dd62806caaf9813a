"""Records a clip of the view, and saves it when it stops."""

from functools import partial
from pathlib import Path

from edge.gui.actions import BAR, Action, Table
from edge.gui.preview.gauges import CLIPPED
from edge.gui.scene import Scene
from edge.gui.snapshots import Saver, snapshot_path
from edge.gui.tools import Sign, Tool
from edge.live.budget import NoRoom
from edge.live.subscribers.clip import Clip


class ClipTool(Tool):
    def __init__(self, scene: Scene, saver: Saver) -> None:
        self._scene, self._saver = scene, saver
        self._clip: Clip | None = None
        self._unsaved: list[Clip] = []
        """Those whose files could not be written. They wait for another try."""

    def actions(self) -> Table:
        label, run = ("Stop", self._stop) if self._clip else ("Record", self._start)
        return {
            BAR: [(Action(label, run, "shift+r", on=bool(self._clip), icon=label.lower()),)],
            "Save": [(Action("Save the clip again", self._retry, applies=bool(self._unsaved)),)],
        }

    @property
    def sign(self) -> Sign | None:
        if self._clip:
            return Sign("recording {}:{:02}".format(*divmod(int(self._clip.seconds), 60)), CLIPPED)
        return Sign("a clip is not saved", CLIPPED) if self._unsaved else None

    def poll(self) -> None:
        if self._clip and not self._clip.is_recording:
            self._stop()

    def close(self) -> None:
        self._retry()
        self._stop()

    def _start(self) -> str | None:
        clip = Clip(self._scene.budget)
        try:
            clip.start(self._scene.worker)
        except NoRoom:
            clip.close()
            return "too little memory for a clip"
        self._clip = clip
        self._scene.refresh()
        return None

    def _stop(self) -> None:
        clip, self._clip = self._clip, None
        if clip:
            if not clip.is_empty:  # Saving waits for a first frame.
                clip.stop()
            self._scene.messages.say("saving the clip")
            self._save(clip)

    def _retry(self) -> None:
        while self._unsaved:
            self._save(self._unsaved.pop(0))

    def _save(self, clip: Clip) -> None:
        self._saver.save(partial(self._write, clip), f": {clip.ended_by}" if clip.ended_by else "", "clip")

    def _write(self, clip: Clip, folder: str) -> Path:
        try:
            clip.save(path := snapshot_path(folder, ".mp4"))
        except Exception:
            if clip.is_empty:
                clip.close()
            else:
                self._unsaved.append(clip)
            raise
        return path
