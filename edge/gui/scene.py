"""What the preview and the simulator share: each subscribes to a hub's shared view, which the user steers."""

import functools
import logging
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from edge.core.types import Point, Rect, Size
from edge.frames.frame import Frame
from edge.geometry.navigation import WHOLE
from edge.gui.actions import Action, Table
from edge.gui.events import Event
from edge.gui.tools import Messages
from edge.live.budget import MemoryBudget, default_budget
from edge.live.feed import Picture, Subscriber
from edge.live.hub import Hub
from edge.live.params import ViewParams
from edge.options.view import AUTO
from edge.options.window import WindowState
from edge.sinks.display.display import Layer, Overlay
from edge.streaming.ends import Sink
from edge.streaming.meter import Meter

log = logging.getLogger(__name__)


class Scene(Subscriber[Picture]):
    """Makes what a window shows of each of the view's pictures, and writes that to `sink`."""

    zoom_step: float
    span: Point = WHOLE
    """How much of the picture is in view at a zoom of 1."""

    def __init__(self, hub: Hub, sink: Sink, state: WindowState) -> None:
        self.hub, self.worker, self.state = hub, hub.shared, state
        self.messages = Messages()
        self.on_change: Callable[[Any, Any], None] = lambda before, after: None
        """Is told of each change that the user makes to `params` or to `state`."""
        self.rival = self.params.rival or "bicubic"
        """The one that a comparison shows when it is switched on."""
        self._sink = sink
        self._algorithm = str(self.worker.status)
        self._reported: set[str] = set()
        self.worker.pictures.add(self)

    @property
    def params(self) -> ViewParams:
        """What the user has asked for."""
        return self.worker.params

    @params.setter
    def params(self, params: ViewParams) -> None:
        self.worker.params = params

    @functools.cached_property
    def budget(self) -> MemoryBudget:
        """For frozen pictures, stacks and clips. It is what the running view leaves, so the view never gives way."""
        return MemoryBudget(default_budget())

    @abstractmethod
    def compose(self, picture: Picture) -> Frame:
        """Called on the view's thread."""

    @abstractmethod
    def natural_size(self, frame: Frame) -> Size:
        """Of the window that suits this frame of the source."""

    @abstractmethod
    def view_rect(self, picture: Layer, pointer: Point) -> Rect:
        """The rectangle of the window that zoom and pan act on, under this pointer."""

    def overlays(self, picture: Layer, drawing: Meter, missed: int, controls: Sequence[Layer] = ()) -> list[Overlay]:
        """What to lay over the picture.

        The window reports how it is `drawing`, the frames that it `missed`, and the `controls` that show.
        """
        return []

    def handle(self, event: Event, picture: Layer) -> bool:
        """What the pointer does, other than to zoom and pan. Returns whether the event is used up."""
        return False

    def actions(self) -> Table:
        return {}

    @property
    def needs_pointer(self) -> bool:
        """Whether the pointer should stay in sight while it rests."""
        return False

    def top_right_room(self, picture: Layer) -> int:
        """The first row of the window at which a card in that corner hides nothing of note."""
        return 0

    @property
    def method_label(self) -> str:
        return f"{AUTO}: {self.worker.status}" if self.params.method == AUTO else str(self.worker.status)

    @property
    def merging_label(self) -> str | None:
        status = self.worker.status
        return f"{status.frames:.1f} frames, noise {status.noise:.1f}" if status.merged else None

    @property
    def warning(self) -> str | None:
        if not (status := self.worker.status).too_slow:
            return None
        plain_advice = "a smaller size" if self.params.method == AUTO else f"--method {AUTO}"
        return f"{status} cannot hold the frame rate: try {'--merge off' if status.tries_merging else plain_advice}"

    def change(self, **values: Any) -> None:
        self.show(self.params.changed(**values))

    def show(self, params: ViewParams) -> None:
        """Without waiting for the next frame."""
        before, self.params = self.params, params
        self.on_change(before, params)
        self.refresh()

    def set_state(self, **values: Any) -> None:
        before, self.state = self.state, replace(self.state, **values)
        self.on_change(before, self.state)
        self.refresh()

    def thaw(self) -> None:
        self.worker.frozen = None
        self.refresh()

    def refresh(self) -> None:
        self.hub.refresh(self.worker, at_once=True)

    def switch(self, label: str, name: str, keys: str = "", *, says: bool = False, applies: bool = True) -> Action:
        """The control of an option of the view that is on or off."""

        def run() -> str | None:
            self.change(**{name: (is_on := not getattr(self.params, name))})
            return f"{name} {'on' if is_on else 'off'}" if says else None

        return Action(label, run, keys, on=getattr(self.params, name), applies=applies)

    def take(self, picture: Picture) -> None:
        before, self._algorithm = self._algorithm, str(self.worker.status)
        if picture.params.method == AUTO and self._algorithm != before:
            log.info("%s: %s in place of %s", AUTO, self._algorithm, before)
        if (warning := self.warning) and warning not in self._reported:
            self._reported.add(warning)
            log.warning("%s", warning)
        self._sink.write(self.compose(picture))


def largest_window(screen: Size) -> Size:
    """Leaves room for a title bar and a task bar."""
    return screen[0] * 9 // 10, screen[1] * 9 // 10
