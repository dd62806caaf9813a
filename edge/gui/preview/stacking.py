"""Makes a stack of the next frames, shows its progress, and saves it."""

import contextlib
from concurrent.futures import Future
from functools import partial

from edge.errors import EdgeError
from edge.gui.actions import Action, Table
from edge.gui.scene import Scene
from edge.gui.snapshots import Saver, save_snapshot
from edge.gui.tools import Sign, Tool
from edge.live.budget import NoRoom
from edge.live.stacking import LiveStack, StackCancelled, StackResult
from edge.options.stack import LIVE_FRAMES


class StackTool(Tool):
    def __init__(self, scene: Scene, saver: Saver) -> None:
        self._scene, self._saver = scene, saver
        self._running: tuple[LiveStack, Future[StackResult]] | None = None
        self._memory = contextlib.ExitStack()

    def actions(self) -> Table:
        label = "Cancel the stack" if self._running else f"Stack {LIVE_FRAMES} frames"
        return {"Save": [(Action(label, self._press, "shift+s", on=bool(self._running)),)]}

    @property
    def sign(self) -> Sign | None:
        if not self._running:
            return None
        stack, _ = self._running
        frames, solved = stack.progress
        doing = f"{solved:.0%} solved" if solved or frames == stack.frames else f"frame {frames} of {stack.frames}"
        return Sign(f"stacking: {doing}")

    def poll(self) -> None:
        if self._running and (work := self._running[1]).done():
            self._running = None
            self._memory.close()
            try:
                self._save(work.result())
            except StackCancelled:
                self._scene.messages.say("stack cancelled")
            except EdgeError as error:
                self._scene.messages.say(f"not stacked: {error}")

    def cancel(self) -> bool:
        if self._running:
            self._running[0].cancel()
        return bool(self._running)

    def close(self) -> None:
        if self._running:
            self.cancel()
            with contextlib.suppress(EdgeError):
                self._save(self._running[1].result())

    def _press(self) -> str | None:
        if self.cancel():
            return None
        if self._scene.worker.frozen:
            return "a stack needs live frames: unfreeze first"
        try:
            stack = LiveStack(self._scene.hub, self._scene.params, LIVE_FRAMES)
            self._memory.enter_context(self._scene.budget.promised("a stack", stack.peak_bytes))
        except NoRoom:
            return "too little memory for a stack: zoom in"
        except ValueError as error:
            return f"not stacked: {error}"
        self._running = stack, stack.start()
        return None

    def _save(self, result: StackResult) -> None:
        self._saver.save(partial(save_snapshot, picture=result.picture), f": {result}")
