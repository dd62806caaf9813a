"""What the preview and the simulator share: the state that keys change, and the view that it steers."""

import logging
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from edge.core.types import Point, Rect, Size
from edge.frames.frame import Frame
from edge.gui.cards import Rows
from edge.gui.events import Event
from edge.gui.viewport import Viewport
from edge.options.view import AUTO, ViewOptions
from edge.options.window import WindowSettings
from edge.sinks.display.display import Layer, Overlay
from edge.sources.livesource import LiveSource
from edge.streaming.ends import Sink, Source
from edge.streaming.meter import Meter
from edge.streaming.pipeline import Pipeline
from edge.view.chain import Status, View
from edge.view.governor import Conditions

log = logging.getLogger(__name__)

# The choices that are options of the view, by the same names.
_OPTIONS = "method", "merge", "hflip", "vflip", "colormap", "range", "peaking", "crosshair"


@dataclass(frozen=True)
class Choices:
    """Everything that the user has asked for. It is replaced whole, so a frame never sees half of a change."""

    method: str
    rival: str
    comparing: bool
    overlay: bool
    viewport: Viewport
    merge: str = "off"
    rotate: int = 0
    hflip: bool = False
    vflip: bool = False
    colormap: str | None = None
    range: str | tuple[float, ...] | None = None
    peaking: bool = False
    crosshair: bool = False
    area: Size | None = None
    """The size of the window, once there is one."""
    frozen: Frame | None = None


class Scene(ABC):
    """Turns a source's frames into pictures for a sink, as `view` asks."""

    zoom_step: float
    comparison_help: str
    span: Point = (1.0, 1.0)
    """How much of the picture is in view at a zoom of 1."""
    camera: LiveSource | None = None
    """The source, if its controls are the user's to change."""
    natural_size: Size | None = None
    """The window that suits the source, known from its first real frame."""

    def __init__(
        self, source: Source, sink: Sink, settings: WindowSettings, zoom: float, center: Sequence[float]
    ) -> None:
        options, viewer = settings.view, settings.window
        viewport = Viewport(zoom, (center[0], center[1]))
        rival, comparing = options.rival or "bicubic", options.rival is not None
        chosen = {name: getattr(options, name) for name in (*_OPTIONS, "rotate")}
        self.choices = Choices(rival=rival, comparing=comparing, overlay=viewer.overlay, viewport=viewport, **chosen)
        self.free_range = "auto" if isinstance(options.range, tuple) else options.range
        """What a range that is unlocked goes back to."""
        self.unit = "°C" if options.temperature else ""
        self.pipeline = Pipeline(source, self._transform, [sink])
        self.capturing = Meter()
        self._options = replace(options, rival=None)
        self._view = View.of(options, live=True, conditions=lambda: Conditions(self.pipeline.captured.rate))
        self._last_timestamp_ns = 0
        self._reported: set[str] = set()

    @abstractmethod
    def render(self, frame: Frame, choices: Choices) -> Frame:
        """Called on the pipeline's thread."""

    @abstractmethod
    def view_rect(self, picture: Layer, pointer: Point) -> Rect:
        """The rectangle of the window that shows the viewport and that the pointer acts on."""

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

    def top_right_room(self, picture: Layer) -> int:
        """The first row of the window at which a card in that corner hides nothing of note."""
        return 0

    @property
    def shown_range(self) -> tuple[float, float] | None:
        """Only a grey source has one."""
        return self._view.shown_range

    @property
    def stillness(self) -> str | None:
        """Why the picture does not move, if it is frozen."""
        if self.choices.frozen:
            return "frozen"
        latest = self.pipeline.latest
        stalled = (latest and latest.repeated) or (self.camera and self.camera.overdue)
        return "frozen: waiting for the camera" if stalled else None

    @property
    def status(self) -> Status:
        return self._view.status

    def options_for(self, choices: Choices) -> ViewOptions:
        """The options that the command started with, as the keys have changed them, apart from zoom and rival."""
        turned = self._options.turned_to(choices.rotate)
        return replace(turned, **{name: getattr(choices, name) for name in _OPTIONS})

    def method_label(self, choices: Choices) -> str:
        return f"{AUTO}: {self.status}" if choices.method == AUTO else str(self.status)

    @property
    def merging(self) -> str | None:
        status = self.status
        return f"{status.frames:.1f} frames, noise {status.noise:.1f}" if status.merged else None

    @property
    def warning(self) -> str | None:
        if not self.status.too_slow:
            return None
        plain_advice = "a smaller size" if self.choices.method == AUTO else f"--method {AUTO}"
        return f"{self.status} cannot hold the frame rate: try {'--merge off' if self.status.merged else plain_advice}"

    def _transform(self, frame: Frame) -> Frame:
        if frame.timestamp_ns != self._last_timestamp_ns and not frame.fault:
            self._last_timestamp_ns = frame.timestamp_ns
            self.capturing.record((time.monotonic_ns() - frame.timestamp_ns) / 1e9)
        choices = self.choices
        return self.render(choices.frozen or frame, choices)

    def _show(self, frame: Frame, options: ViewOptions) -> Frame:
        self._view.options, before = options, str(self.status)
        result = self._view(frame)
        if options.method == AUTO and str(self.status) != before:
            log.info("%s: %s in place of %s", AUTO, self.status, before)
        if (warning := self.warning) and warning not in self._reported:
            self._reported.add(warning)
            log.warning("%s", warning)
        return result

    def change(self, **changes: Any) -> None:
        """Change the view, and show it without waiting for the next frame."""
        choices = replace(self.choices, **changes)
        if choices != self.choices:
            self.choices = choices
            self.pipeline.refresh()


def fit(size: Size, area: Size) -> Size:
    """The largest size with the shape of `size` inside `area`. It is even, so that chroma lines up with luma."""
    factor = min(Fraction(max(room // 2, 1), side) for room, side in zip(area, size, strict=True))
    # Rounded up, so that a window of the result's size is filled exactly.
    return 2 * math.ceil(size[0] * factor), 2 * math.ceil(size[1] * factor)


def following(names: Sequence[str], name: str, backwards: bool) -> str:
    return names[(names.index(name) + (-1 if backwards else 1)) % len(names)]


def largest_window(screen: Size) -> Size:
    """Leaves room for a title bar and a task bar."""
    return screen[0] * 9 // 10, screen[1] * 9 // 10
