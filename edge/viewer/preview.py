"""The live preview: the visible part of each frame, scaled straight to the pixels of the window."""

import math
from dataclasses import replace
from functools import partial

from edge.core.checks import Size
from edge.errors import EdgeError
from edge.frames.frame import Frame
from edge.frames.nosignal import no_signal
from edge.options.scaling import ScaleOptions
from edge.options.view import ViewOptions
from edge.options.viewer import ViewerSettings
from edge.sinks.display.sdl import NoDisplayError
from edge.sinks.display.window import Display, Layer
from edge.sources.live import LiveSource, open_live
from edge.streaming.ends import Sink
from edge.streaming.meter import Meter
from edge.view.geometry import cheapest_stream, pixels_in_view
from edge.viewer import cards
from edge.viewer.scene import Choices, Rect, Scene, fit, largest_window
from edge.viewer.sharpness import SharpnessMeter
from edge.viewer.viewport import Point
from edge.viewer.window import Window

# A small frame gets more than the default factor, so that its window is about this large.
_COMFORTABLE_WINDOW = (960, 720)


def run_preview(settings: ViewerSettings, *, pinned: bool) -> None:
    try:
        with Display() as display:
            view, screen = settings.view, display.screen_size
            shown = view.pixels_needed if pinned else partial(view.pixels_to_fill, screen)
            with open_live(settings.source, settings.controls, shown=shown) as source:
                scene = Preview(source, display, settings, screen, pinned=pinned)
                Window(display, scene, settings.viewer, f"edge preview: {source.name}").run()
    except NoDisplayError as error:
        raise EdgeError(f"{error}. Without a screen, 'edge serve' shows the camera in a browser") from None


class Preview(Scene):
    """The picture fills the window unless it is `pinned` to the size that the scaling options give."""

    zoom_step = math.sqrt(2)
    comparison_help = "split the view against the rival"

    def __init__(self, source: LiveSource, sink: Sink, settings: ViewerSettings, screen: Size, *, pinned: bool) -> None:
        super().__init__(source, sink, settings, settings.view.zoom, settings.view.center)
        self._source = self.camera = source
        self._pinned = pinned
        self._screen = screen
        self._sharpness = SharpnessMeter()

    def render(self, frame: Frame, choices: Choices) -> Frame:
        if frame.fault:  # Drawn afresh, since a small camera's own card has no room for the cause.
            return no_signal(choices.area or self._first_size(frame.size, ScaleOptions()), frame.fault)
        options, rival = self._zoomed(choices), choices.rival if choices.comparing else None
        self.natural_size = self.natural_size or self._picture_size(frame.basis, options, None)
        size = self._picture_size(frame.basis, options, choices.area)
        return self._show(frame, replace(options, size=size, rival=rival))

    def view_rect(self, picture: Layer, pointer: Point) -> Rect:
        return picture.x, picture.y, *picture.frame.size

    def overlays(self, picture: Layer, drawing: Meter, missed: int) -> list[Layer]:
        choices = self.choices
        frame = choices.frozen or self.pipeline.latest
        if choices.area is None or frame is None or frame.fault:
            return []
        height = cards.text_height(choices.area)
        margin = height // 2
        status = cards.table(self._status(frame, picture.frame.size, choices, drawing, missed), height)
        layers = [cards.place(status, choices.area, (0, 0), margin)]
        if choices.comparing:
            left, right = cards.label(self.method_label(choices), height), cards.label(choices.rival, height)
            middle, y = choices.area[0] // 2, choices.area[1] - margin - left.size[1]
            layers += [Layer(left, middle - margin - left.size[0], y), Layer(right, middle + margin, y)]
        if choices.viewport.zoom > 1:
            locator = cards.locator(choices.viewport, fit(picture.frame.size, (6 * height, 6 * height)))
            layers.append(cards.place(locator, choices.area, (1, 1), margin))
        return layers

    def _zoomed(self, choices: Choices) -> ViewOptions:
        return replace(self.options_for(choices), zoom=choices.viewport.zoom, center=choices.viewport.center)

    def _picture_size(self, frame_size: Size, options: ViewOptions, area: Size | None) -> Size:
        if not self._pinned:
            return fit(options.view_size(frame_size), area or self._first_size(frame_size, options))
        size, area = options.output_size(frame_size), area or self._screen
        return size if size[0] <= area[0] and size[1] <= area[1] else fit(size, area)

    def _first_size(self, frame_size: Size, options: ScaleOptions) -> Size:
        width, height = options.view_size(frame_size)
        factor = max(2, min(_COMFORTABLE_WINDOW[0] // width, _COMFORTABLE_WINDOW[1] // height))
        widest, tallest = largest_window(self._screen)
        return min(width * factor, widest), min(height * factor, tallest)

    def _status(self, frame: Frame, out_size: Size, choices: Choices, drawing: Meter, missed: int) -> cards.Rows:
        options, status = replace(self._zoomed(choices), size=out_size), self._source.status
        width, height = pixels_in_view(options, frame)
        stages = {"capture": self.capturing, **self._view.meters, "draw": drawing}
        times = (f"{name} {meter.seconds * 1000:.1f}" for name, meter in stages.items() if meter.count)
        dropped = status.drops + self.pipeline.dropped + missed
        sharpness = self._sharpness.measure(frame, options)
        mode = f", mode {status.sensor_mode}" if status.sensor_mode else ""
        return (
            (
                "source",
                "{}x{}".format(*cheapest_stream(options, frame).size)
                + f"{mode}, {self.pipeline.captured.rate:.1f} fps",
            ),
            ("in view", f"{width}x{height} real pixels, zoom {options.zoom:.3g}x"),
            ("shown", "{}x{}".format(*out_size) + f", {drawing.rate:.1f} fps, {dropped} dropped"),
            ("method", f"{self.method_label(choices)} at {out_size[0] / width:.3g}x"),
            *([("merged", merging)] if (merging := self.merging) else []),
            ("ms", ", ".join(times)),
            ("sharpness", f"{sharpness:.2f}, best {self._sharpness.best:.2f}"),
        )
