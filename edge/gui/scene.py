"""What the preview and the simulator share: each subscribes to a hub's shared view, which the keys steer."""

import logging
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

from edge.core.types import Point, Rect, Size
from edge.frames.frame import Frame
from edge.geometry.navigation import WHOLE
from edge.gui.cards import Rows
from edge.gui.events import Event
from edge.live.feed import Picture, Subscriber
from edge.live.hub import Hub
from edge.live.params import ViewParams
from edge.options.view import AUTO
from edge.sinks.display.display import Layer, Overlay
from edge.sources.livesource import LiveSource
from edge.streaming.ends import Sink
from edge.streaming.meter import Meter

log = logging.getLogger(__name__)


class Scene(Subscriber[Picture]):
    """Makes what a window shows of each of the view's pictures, and writes that to `sink`."""

    zoom_step: float
    comparison_help: str
    span: Point = WHOLE
    """How much of the picture is in view at a zoom of 1."""
    camera: LiveSource | None = None
    """The source, if its controls are the user's to change."""

    def __init__(self, hub: Hub, sink: Sink, params: ViewParams, *, overlay: bool) -> None:
        self.hub, self.worker, self.params, self.overlay = hub, hub.shared, params, overlay
        self.rival = params.rival or "bicubic"
        """The one that a comparison shows when it is switched on."""
        self._sink = sink
        self._algorithm = str(self.worker.status)
        self._reported: set[str] = set()
        self.worker.pictures.add(self)

    @abstractmethod
    def compose(self, picture: Picture) -> Frame:
        """Called on the view's thread."""

    @abstractmethod
    def natural_size(self, frame: Frame) -> Size:
        """Of the window that suits this frame of the source."""

    @abstractmethod
    def view_rect(self, picture: Layer, pointer: Point) -> Rect:
        """The rectangle of the window that zoom and pan act on, under this pointer."""

    def overlays(self, picture: Layer, drawing: Meter, missed: int) -> list[Overlay]:
        """What to lay over the picture. The window reports how it is `drawing`, and the frames that it `missed`."""
        return []

    def handle(self, event: Event, picture: Layer, announce: Callable[[str], None]) -> bool:
        """The scene's own keys and clicks, which `help` lists. Returns whether the event is used up."""
        return False

    @property
    def help(self) -> Rows:
        return ()

    @property
    def needs_pointer(self) -> bool:
        """Whether the pointer should stay in sight while it rests."""
        return False

    @property
    def takes_clicks(self) -> bool:
        """Whether every click on the picture is its own, so that no button may lie there."""
        return False

    def top_right_room(self, picture: Layer) -> int:
        """The first row of the window at which a card in that corner hides nothing of note."""
        return 0

    @property
    def frozen_label(self) -> str | None:
        if self.worker.frozen:
            return "frozen"
        return "frozen: waiting for the camera" if self.hub.latest.repeated else None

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
        self.params, self.worker.params = params, self._view_params(params)
        self.hub.refresh(self.worker, at_once=True)

    def take(self, picture: Picture) -> None:
        before, self._algorithm = self._algorithm, str(self.worker.status)
        if picture.params.method == AUTO and self._algorithm != before:
            log.info("%s: %s in place of %s", AUTO, self._algorithm, before)
        if (warning := self.warning) and warning not in self._reported:
            self._reported.add(warning)
            log.warning("%s", warning)
        self._sink.write(self.compose(picture))

    def _view_params(self, params: ViewParams) -> ViewParams:
        """What the view is given, of all that the user has asked for."""
        return params


def following(names: Sequence[str], name: str, backwards: bool) -> str:
    return names[(names.index(name) + (-1 if backwards else 1)) % len(names)]


def largest_window(screen: Size) -> Size:
    """Leaves room for a title bar and a task bar."""
    return screen[0] * 9 // 10, screen[1] * 9 // 10
