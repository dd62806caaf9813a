"""The window's button for a stack, which shows its progress and cancels it."""

import contextlib
from collections.abc import Callable
from concurrent.futures import Future

from edge.core.types import Size
from edge.errors import EdgeError
from edge.gui import cards
from edge.gui.events import Button, DoubleClick, Event, Key
from edge.gui.scene import Scene
from edge.live.budget import MemoryBudget, NoRoom, default_budget
from edge.live.stacking import LiveStack, StackCancelled, StackResult
from edge.options.stack import LIVE_FRAMES
from edge.sinks.display.display import Layer


class StackButton:
    """Use it on the window's thread."""

    def __init__(self, scene: Scene, announce: Callable[[str], None], save: Callable[[StackResult], object]) -> None:
        self._scene, self._announce, self._save = scene, announce, save
        self._running: tuple[LiveStack, Future[StackResult]] | None = None
        self._layer: Layer | None = None
        self._was_clicked = False

    def handle(self, event: Event) -> bool:
        """Whether the event is used up."""
        match event:
            case Key("s", shift=True, repeated=False):
                self._press()
            case Key("escape", repeated=False) if self._running:
                self._press()
            case Button((x, y), pressed=True):
                layer = self._layer
                self._was_clicked = bool(
                    layer and 0 <= x - layer.x < layer.frame.size[0] and 0 <= y - layer.y < layer.frame.size[1]
                )
                if self._was_clicked:
                    self._press()
                return self._was_clicked
            case _:
                return isinstance(event, DoubleClick) and self._was_clicked
        return True

    def layers(self, area: Size, *, is_offered: bool) -> list[Layer]:
        """Call it often. While a stack is being made, the button shows whether it `is_offered` or not."""
        self._collect()
        self._layer, text, height = None, "Stack (Shift+S)" * is_offered, cards.text_height(area)
        if self._running:
            stack, _ = self._running
            frames, solved = stack.progress
            doing = f"{solved:.0%} solved" if solved or frames == stack.frames else f"frame {frames} of {stack.frames}"
            text = f"Stacking: {doing}. Cancel (Esc)"
        if text:
            card = cards.label(text, height, cards.ACCENT if self._running else cards.TEXT)
            self._layer = cards.place(card, area, (0.5, 1), 9 * height // 4)
        return [self._layer] if self._layer else []

    def close(self) -> None:
        if self._running:
            stack, work = self._running
            stack.cancel()
            with contextlib.suppress(EdgeError):
                self._save(work.result())

    def _press(self) -> None:
        if self._running:
            self._running[0].cancel()
            return
        try:
            stack = LiveStack(self._scene.hub, self._scene.params, LIVE_FRAMES)
            MemoryBudget(default_budget()).admit("it", stack.peak_bytes)
        except NoRoom:
            self._announce("too little memory for a stack: zoom in")
        except ValueError as error:
            self._announce(f"not stacked: {error}")
        else:
            self._running = stack, stack.start()

    def _collect(self) -> None:
        if self._running and (work := self._running[1]).done():
            self._running = None
            try:
                self._save(work.result())
            except StackCancelled:
                self._announce("stack cancelled")
            except EdgeError as error:
                self._announce(f"not stacked: {error}")
