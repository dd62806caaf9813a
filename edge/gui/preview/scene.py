"""The live preview: the visible part of each frame, scaled straight to the pixels of the window."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from edge.core.types import Point, Rect, Size
from edge.errors import EdgeError
from edge.frames.frame import Frame
from edge.frames.nosignal import no_signal
from edge.geometry.placement import cheapest_stream, pixels_in_view
from edge.geometry.sizes import output_size, pixels_needed, pixels_to_fill, view_size
from edge.geometry.transform import PIXELS, ViewTransform, length_text
from edge.gui import cards
from edge.gui.events import Event
from edge.gui.preview import gauges
from edge.gui.preview.aids import Aids
from edge.gui.preview.instruments import SLOW_SECONDS, Paced, Sight
from edge.gui.preview.layout import Layout
from edge.gui.preview.ruler import Projection, shares_of
from edge.gui.preview.tonekeys import range_text
from edge.gui.scene import Choices, Scene, fit, largest_window
from edge.gui.window import Window
from edge.options.scaling import ScaleOptions
from edge.options.view import ViewOptions
from edge.options.window import WindowSettings
from edge.sinks.display.display import Display, Layer, Overlay
from edge.sinks.display.sdl import NoDisplayError
from edge.sources.live import LiveSource, open_live
from edge.streaming.ends import Sink
from edge.streaming.meter import Meter

# A small frame gets more than the default factor, so that its window is about this large.
_COMFORTABLE_WINDOW = (960, 720)


def run_preview(settings: WindowSettings, *, pinned: bool) -> None:
    try:
        with Display() as display:
            view, screen = settings.view, display.screen_size
            shown = partial(pixels_needed, view) if pinned else partial(pixels_to_fill, view, screen)
            with open_live(settings.source, settings.controls, shown=shown) as source:
                scene = Preview(source, display, settings, screen, pinned=pinned)
                Window(display, scene, settings.window, f"edge preview: {source.name}").run()
    except NoDisplayError as error:
        raise EdgeError(f"{error}. Without a screen, 'edge serve' shows the camera in a browser") from None


class Preview(Scene):
    """The picture fills the window unless it is `pinned` to the size that the scaling options give."""

    zoom_step = math.sqrt(2)
    comparison_help = "split with the rival"

    def __init__(self, source: LiveSource, sink: Sink, settings: WindowSettings, screen: Size, *, pinned: bool) -> None:
        super().__init__(source, sink, settings, settings.view.zoom, settings.view.center)
        self._source = self.camera = source
        self._pinned = pinned
        self._screen = screen
        self._aids = Aids(self, focusing=not settings.view.temperature)  # Few thermal cameras can be focused.
        self._sight: Sight | None = None
        self._slowly = Paced(SLOW_SECONDS)

    def render(self, frame: Frame, choices: Choices) -> Frame:
        if frame.fault:  # Drawn afresh, since a small camera's own card has no room for the cause.
            self._sight = None
            return no_signal(choices.area or self._first_size(frame.size, ScaleOptions()), frame.fault)
        options, rival = self._zoomed(choices), choices.rival if choices.comparing else None
        self.natural_size = self.natural_size or self._picture_size(frame.nominal, options, None)
        size = self._picture_size(frame.nominal, options, choices.area)
        sight = Sight(frame, replace(options, size=size, rival=rival))
        picture, self._sight = self._show(*sight), sight
        return picture

    def view_rect(self, picture: Layer, pointer: Point) -> Rect:
        return picture.x, picture.y, *picture.frame.size

    def handle(self, event: Event, picture: Layer, announce: Callable[[str], None]) -> bool:
        sight = self._sight
        return self._aids.handle(event, lambda: sight and Projection.of(picture, *sight), announce)

    @property
    def help(self) -> cards.Rows:
        return self._aids.help

    @property
    def needs_pointer(self) -> bool:
        return bool(self._aids.pointer and (self._aids.ruler or (self.unit and self.choices.overlay)))

    def top_right_room(self, picture: Layer) -> int:
        return Layout(picture.frame.size, picture, self._options).below_the_time

    def overlays(self, picture: Layer, drawing: Meter, missed: int) -> list[Overlay]:
        choices, sight, aids = self.choices, self._sight, self._aids
        if choices.area is None or sight is None:
            return []
        layout, stack, layers = Layout(choices.area, picture, sight.options), [], []
        if aids.focus_bar:
            stack.append(gauges.focus_bar(aids.instruments.focus(sight), layout.bar_width, layout.text))
        if choices.overlay:
            details = partial(self._details, sight, drawing, missed)
            rows = self._slowly(details, sight.options) if aids.details else self._summary(sight)
            stack.append(cards.table(rows, layout.text))
            if choices.comparing:
                layers += layout.either_side(self.method_label(choices), choices.rival)
            if choices.viewport.zoom > 1:
                thumbnail = aids.instruments.thumbnail(sight, layout.locator_size)
                layers.append(layout.corner(gauges.locator(thumbnail, choices.viewport)))
        if aids.histogram:
            stack.append(gauges.histogram_card(aids.instruments.histogram(sight), layout.text))
        return [*layers, *layout.column(stack), *self._at_the_pointer(picture, sight, layout)]

    def _at_the_pointer(self, picture: Layer, sight: Sight, layout: Layout) -> list[Overlay]:
        ruler, pointer = self._aids.ruler, self._aids.pointer
        layers: list[Overlay] = []
        if ruler and ruler.ends:
            projection = Projection.of(picture, *sight)
            start, end, *_ = *ruler.ends, projection.spot(pointer) if pointer else ruler.ends[0]
            layers += layout.ruler(projection.pixel(start), projection.pixel(end), projection.length(start, end))
        if pointer and self.choices.overlay and (readings := self._aids.instruments.temperatures(sight)):
            point = shares_of(picture, pointer)
            if 0 <= min(point) <= max(point) < 1 and (degrees := readings.at(point)) is not None:
                layers.append(layout.beside(_celsius(degrees), pointer, (1, 1)))
        return layers

    def _zoomed(self, choices: Choices) -> ViewOptions:
        return replace(self.options_for(choices), zoom=choices.viewport.zoom, center=choices.viewport.center)

    def _picture_size(self, frame_size: Size, options: ViewOptions, area: Size | None) -> Size:
        if not self._pinned:
            return fit(view_size(options, frame_size), area or self._first_size(frame_size, options))
        size, area = output_size(options, frame_size), area or self._screen
        return size if size[0] <= area[0] and size[1] <= area[1] else fit(size, area)

    def _first_size(self, frame_size: Size, options: ScaleOptions) -> Size:
        width, height = view_size(options, frame_size)
        factor = max(2, min(_COMFORTABLE_WINDOW[0] // width, _COMFORTABLE_WINDOW[1] // height))
        widest, tallest = largest_window(self._screen)
        return min(width * factor, widest), min(height * factor, tallest)

    def _summary(self, sight: Sight) -> cards.Rows:
        frame, options = sight
        rows = [("view", f"{_extent(ViewTransform.of(options, frame))}, zoom {options.zoom:.3g}x")]
        if readings := self._aids.instruments.temperatures(sight):
            rows.append(("scene", f"{readings.min:z.1f} to {_celsius(readings.max)}"))
            if readings.center is not None:
                rows.append(("center", _celsius(readings.center)))
        if isinstance(options.range, tuple) and self.shown_range:
            rows.append(("locked", range_text(*self.shown_range, self.unit)))
        return tuple(rows)

    def _details(self, sight: Sight, drawing: Meter, missed: int) -> cards.Rows:
        (frame, options), status = sight, self._source.status
        out_size = output_size(options, frame.nominal)
        width, height = pixels_in_view(options, frame)
        stages = {"capture": self.capturing, **self._view.meters, "draw": drawing}
        times = (f"{name} {meter.seconds * 1000:.1f}" for name, meter in stages.items() if meter.count)
        dropped = status.drops + self.pipeline.dropped + missed
        mode = f", mode {status.sensor_mode}" if status.sensor_mode else ""
        return (
            (
                "source",
                "{}x{}".format(*cheapest_stream(options, frame).size)
                + f"{mode}, {self.pipeline.captured.rate:.1f} fps",
            ),
            ("in view", f"{width}x{height} real pixels, zoom {options.zoom:.3g}x"),
            ("shown", "{}x{}".format(*out_size) + f", {drawing.rate:.1f} fps, {dropped} dropped"),
            ("method", f"{self.method_label(self.choices)} at {out_size[0] / width:.3g}x"),
            *([("merged", merging)] if (merging := self.merging) else []),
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
