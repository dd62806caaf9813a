"""The live preview: the visible part of each frame, scaled straight to the pixels of the window."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

from edge.core.types import Point, Rect, Size
from edge.frames.clock import capture_time
from edge.frames.defects import Defects
from edge.frames.frame import Frame
from edge.geometry.navigation import visible
from edge.geometry.sizes import output_size, view_size
from edge.geometry.streams import cheapest_stream, pixels_in_view
from edge.geometry.transform import PIXELS, ViewTransform, length_text
from edge.gui import cards
from edge.gui.actions import Table
from edge.gui.events import Event
from edge.gui.preview import gauges
from edge.gui.preview.aids import Aids
from edge.gui.preview.layout import CardLayout
from edge.gui.preview.light import full_mode_offer
from edge.gui.preview.ruler import Projection, shares_of
from edge.gui.scene import Scene, largest_window
from edge.live.feed import Picture
from edge.live.h264 import H264Encoders
from edge.live.hub import Hub
from edge.live.params import ViewParams
from edge.options.window import WindowSettings, WindowState
from edge.sinks.display.display import Layer, Overlay
from edge.sources.live import LiveSource
from edge.streaming.ends import Sink
from edge.streaming.meter import Meter

# A small frame gets more than the default factor, so that its window is about this large.
_COMFORTABLE_WINDOW = (960, 720)
# Figures that changed more often could not be read.
_DETAILS_SECONDS = 0.25


class Preview(Scene):
    """The picture fills the window unless it is `pinned` to the size that the scaling options give."""

    zoom_step = math.sqrt(2)

    def __init__(self, source: LiveSource, sink: Sink, settings: WindowSettings, screen: Size, *, pinned: bool) -> None:
        params = ViewParams(**vars(settings.view), window=screen, named=frozenset({"size"} if pinned else ()))
        # Few thermal cameras can be focused.
        state = WindowState(**vars(settings.window), focus_bar=not params.temperature)
        super().__init__(Hub(source, params, h264=H264Encoders(lambda: source.status.rate)), sink, state)
        self._source = source
        self._screen, self._pinned = screen, pinned
        self._aids = Aids(self)
        self._shown: Picture | None = None
        self.is_grey = self.hub.latest.format.is_grey
        self.defects: Defects | None = None
        """Like `is_grey`, of the last frame that was shown."""
        self._details: tuple[cards.Rows, ViewParams | None, float] = (), None, 0.0

    def compose(self, picture: Picture) -> Frame:
        self._shown = None if picture.frame.fault else picture
        if self._shown:
            self.is_grey, self.defects = picture.source.format.is_grey, picture.source.defects
        return picture.frame

    def natural_size(self, frame: Frame) -> Size:
        room = self._screen
        if frame.fault or not self._pinned:
            width, height = frame.size if frame.fault else view_size(self.params, frame.nominal)
            factor = max(2, min(_COMFORTABLE_WINDOW[0] // width, _COMFORTABLE_WINDOW[1] // height))
            widest, tallest = largest_window(self._screen)
            room = min(width * factor, widest), min(height * factor, tallest)
        return replace(self.params, window=room).output_size(frame)

    def view_rect(self, picture: Layer, pointer: Point) -> Rect:
        return picture.x, picture.y, *picture.frame.size

    def handle(self, event: Event, picture: Layer) -> bool:
        shown = self._shown
        return self._aids.handle(event, lambda: shown and Projection.of(picture, shown.source, shown.params))

    def actions(self) -> Table:
        return self._aids.actions()

    @property
    def needs_pointer(self) -> bool:
        return bool(self._aids.pointer and (self._aids.ruler or (self.params.temperature and self.state.overlay)))

    def top_right_room(self, picture: Layer) -> int:
        return CardLayout(picture.frame.size, picture, self.params).below_the_time

    def overlays(self, picture: Layer, drawing: Meter, missed: int, controls: Sequence[Layer] = ()) -> list[Overlay]:
        area, shown, aids, readings = self.params.window, self._shown, self._aids, self.worker.readings
        if area is None or shown is None:
            return []
        frame, params = shown.source, shown.params
        layout, stack, layers = CardLayout(area, picture, params, controls[:1]), [], []
        if aids.focus_bar:
            stack.append(gauges.focus_bar(readings.focus(frame, params), layout.bar_width, layout.text))
        if self.state.overlay:
            rows = (
                self._steady_details(frame, params, drawing, missed) if aids.details else self._summary(frame, params)
            )
            stack.append(cards.table(rows, layout.text))
            if offer := self._offer(frame, params, picture):
                stack.append(cards.label(offer, layout.text, cards.ACCENT, area[0] - layout.text))
            if params.rival:
                layers += layout.either_side(self.method_label, params.rival)
            if params.zoom > 1 and len(controls) < 2:  # The panel has its corner.
                thumbnail = readings.thumbnail(frame, params, layout.locator_size)
                layers.append(layout.corner(gauges.locator(thumbnail, visible(params))))
        if self.state.histogram:
            stack.append(gauges.histogram_card(readings.histogram(frame, params), layout.text))
        return [*layers, *layout.column(stack), *self._at_the_pointer(picture, frame, params, layout)]

    def _offer(self, frame: Frame, params: ViewParams, picture: Layer) -> str | None:
        if params.zoom == 1 or self.worker.frozen:
            return None
        return full_mode_offer(self._source, pixels_in_view(params, frame), picture.frame.size)

    def _at_the_pointer(self, picture: Layer, frame: Frame, params: ViewParams, layout: CardLayout) -> list[Overlay]:
        ruler, pointer = self._aids.ruler, self._aids.pointer
        layers: list[Overlay] = []
        if ruler and ruler.ends:
            projection = Projection.of(picture, frame, params)
            start, end, *_ = *ruler.ends, projection.to_scene(pointer) if pointer else ruler.ends[0]
            length = projection.length(start, end)
            layers += layout.ruler(projection.to_window(start), projection.to_window(end), length)
        if pointer and self.state.overlay and (temperatures := self.worker.readings.temperatures(frame, params)):
            point = shares_of(picture, pointer)
            if 0 <= min(point) <= max(point) < 1 and (degrees := temperatures.at(point)) is not None:
                layers.append(layout.beside(_celsius(degrees), pointer, (1, 1)))
        return layers

    def _summary(self, frame: Frame, params: ViewParams) -> cards.Rows:
        rows = [("view", f"{_extent(ViewTransform.of(params, frame))}, zoom {params.zoom:.3g}x")]
        if temperatures := self.worker.readings.temperatures(frame, params):
            rows.append(("scene", f"{temperatures.min:z.1f} to {_celsius(temperatures.max)}"))
            if temperatures.center is not None:
                rows.append(("center", _celsius(temperatures.center)))
        if isinstance(params.range, tuple) and (shown_range := self.worker.chain.shown_range):
            rows.append(("locked", gauges.range_text(*shown_range, params.unit)))
        return tuple(rows)

    def _steady_details(self, frame: Frame, params: ViewParams, drawing: Meter, missed: int) -> cards.Rows:
        _, made_for, expires = self._details
        if params != made_for or time.monotonic() >= expires:
            rows = self._present_details(frame, params, drawing, missed)
            self._details = rows, params, time.monotonic() + _DETAILS_SECONDS
        return self._details[0]

    def _present_details(self, frame: Frame, params: ViewParams, drawing: Meter, missed: int) -> cards.Rows:
        hub, status = self.hub, self._source.status
        out_size, (width, height) = output_size(params, frame.nominal), pixels_in_view(params, frame)
        stages = {"capture": hub.captured, "mend": hub.correction.meter, **self.worker.chain.meters, "draw": drawing}
        times = (f"{name} {meter.seconds * 1000:.1f}" for name, meter in stages.items() if meter.count)
        dropped = status.drops + hub.dropped + missed
        mode = f", mode {status.sensor_mode}" if status.sensor_mode else ""
        pace, shown = f"{mode}, {hub.captured.rate:.1f} fps", f", {drawing.rate:.1f} fps, {dropped} dropped"
        if self.worker.frozen:
            pace, shown = f", frozen at {capture_time(frame).astimezone():%H:%M:%S}", ""
        return (
            ("source", "{}x{}".format(*cheapest_stream(params, frame).size) + pace),
            ("in view", f"{width}x{height} real pixels, zoom {params.zoom:.3g}x"),
            ("shown", "{}x{}".format(*out_size) + shown),
            ("method", f"{self.method_label} at {out_size[0] / width:.3g}x"),
            *([("merged", merging)] if (merging := self.merging_label) else []),
            ("ms", ", ".join(times)),
        )


def _extent(transform: ViewTransform) -> str:
    width, height = (
        length_text(round(side) or side if transform.unit == PIXELS else side, transform.unit)
        for side in (transform.width, transform.height)
    )
    return f"{width.removesuffix(' ' + height.split()[1])} x {height}"


def _celsius(degrees: float) -> str:
    return f"{degrees:z.1f} °C"
