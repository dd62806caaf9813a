"""The simulator: the device's pipeline on whole frames, and a loupe that sets its result beside another."""

import functools
import logging
import math
from dataclasses import replace

import cv2

from edge.core.measures import difference, psnr
from edge.core.scaler import Resampler
from edge.core.types import Image, Point, Rect, Size
from edge.frames.color import to_rgb
from edge.frames.frame import Frame
from edge.frames.nosignal import no_signal
from edge.geometry.placement import Placement, cheapest_stream, pixels_in_view, place, upright
from edge.gui.cards import ACCENT, DIM, TEXT, outline
from edge.gui.scene import Choices, Scene, fit
from edge.gui.simulator.loupe import DIRECTIONS, Loupe, widest_span
from edge.gui.simulator.sensor import SimulatedSensor
from edge.gui.simulator.sheet import Caption, Panel, Sheet
from edge.gui.viewport import Viewport
from edge.options.marks import MarkOptions
from edge.options.tone import ToneOptions
from edge.options.view import ViewOptions
from edge.options.window import DEFAULT_SHEET, SheetOptions, WindowSettings
from edge.sinks.display.display import Layer
from edge.streaming.ends import Sink
from edge.view.chain import View

log = logging.getLogger(__name__)

# The reference is a level or so away, and a rival ten times as far.
_REFERENCE_GAIN, _RIVAL_GAIN = 64, 8
_TILE_COLOR = (80, 220, 255)


class Simulator(Scene):
    """Zoom and pan move the loupe, and leave the device's own settings alone."""

    zoom_step = 2.0
    comparison_help = "rival or reference"

    def __init__(self, sensor: SimulatedSensor, sink: Sink, settings: WindowSettings, sheet: SheetOptions) -> None:
        if marks := settings.view.marks:
            log.warning("the panels show pixels as they are, without the %s", ", ".join(marks).replace("_", " "))
        # The sensor has applied the tones, and marks would count as differences.
        plain = replace(settings.view, **vars(ToneOptions()), **vars(MarkOptions()))
        super().__init__(sensor, sink, settings._replace(view=plain), sheet.loupe, sheet.loupe_center)
        self._sensor = sensor
        self._size = sheet.window or DEFAULT_SHEET
        self._nearest, self._rival, self._thumbnail = View(), View(), View()

    def render(self, frame: Frame, choices: Choices) -> Frame:
        size = choices.area or self._size
        if frame.fault:
            picture = Frame.from_array(to_rgb(no_signal(size, frame.fault)), timestamp_ns=frame.timestamp_ns)
            return replace(picture, fault=frame.fault)
        options = self.options_for(choices)
        frame = cheapest_stream(options, frame)
        result = self._show(frame, options)
        options = replace(options, method=self.status.method, merge="off")  # For the panels beside the result.
        sheet = Sheet(size)
        self.span = widest_span(result.size, sheet.panel_size)
        viewport = replace(choices.viewport, span=self.span)
        loupe = Loupe.aim(viewport, result.size, sheet.panel_size)
        panels = self._magnified_panels(frame, result, options, choices, loupe)
        panels.insert(3, self._overview(frame, result, options, viewport, sheet.panel_size))
        image = sheet.draw(panels, self._figures(frame, result, options), labelled=choices.overlay)
        return Frame.from_array(image, timestamp_ns=frame.timestamp_ns)

    def view_rect(self, picture: Layer, pointer: Point) -> Rect:
        sheet = Sheet(picture.frame.size)
        return *sheet.origin_nearest(pointer), *sheet.panel_size

    def _magnified_panels(
        self, frame: Frame, result: Frame, options: ViewOptions, choices: Choices, loupe: Loupe
    ) -> list[Panel]:
        placement = place(options, frame)
        patch = loupe.source_patch(upright(frame.planes[0], options, placement), placement)
        self._nearest.options = replace(options, method="nearest")
        if choices.comparing:
            self._rival.options = replace(options, method=choices.rival)
            rival = self._rival(frame)
            luma, other, gain = loupe.luma(rival), loupe.in_color(rival), _RIVAL_GAIN
            other_caption = [("rival", TEXT), (choices.rival, DIM)]
        else:
            luma = patch.reference(options)
            other, gain = loupe.in_color(result, luma), _REFERENCE_GAIN
            other_caption = [
                ("reference", TEXT),
                (f"{options.method} in float64{', unmerged' * self.status.merged}", DIM),
            ]
        ours = loupe.luma(result)
        amplified = cv2.cvtColor(cv2.convertScaleAbs(difference(ours, luma), alpha=gain), cv2.COLOR_GRAY2RGB)
        score = psnr(ours, luma)
        verdict = f"PSNR {score:.1f} dB" if math.isfinite(score) else "identical"
        panels: list[tuple[Image, Caption]] = [
            (loupe.in_color(self._nearest(frame)), [("camera pixels", TEXT), (f"loupe {loupe.magnification}x", DIM)]),
            (loupe.in_color(result), [("result", TEXT), (f"{self.method_label(choices)} in integers", DIM)]),
            (other, other_caption),
            (patch.directions(), [("DCCI directions", TEXT), *DIRECTIONS.values()]),
            (amplified, [("difference", TEXT), (f"luma x{gain}", DIM), (verdict, ACCENT)]),
        ]
        return [Panel(loupe.magnified(image), caption) for image, caption in panels]

    def _overview(self, frame: Frame, result: Frame, options: ViewOptions, viewport: Viewport, room: Size) -> Panel:
        width, height = fit(result.size, room)
        self._thumbnail.options = ViewOptions(size=(width, height), method="bilinear")
        image = to_rgb(self._thumbnail(result))
        across, down = (width - 1) / result.size[0], (height - 1) / result.size[1]
        tiles = _tiles(options, place(options, frame))
        for x, y, w, h in tiles:
            corners = (round(x * across), round(y * down)), (round((x + w) * across), round((y + h) * down))
            cv2.rectangle(image, *corners, _TILE_COLOR)
        outline(image, viewport, ACCENT, 2)
        grid = f"{len(tiles)} tile{'s' * (len(tiles) > 1)} of {tiles[0][2]}x{tiles[0][3]}"
        return Panel(image, [("whole output", TEXT), (grid, _TILE_COLOR), ("loupe", ACCENT)])

    def _figures(self, frame: Frame, result: Frame, options: ViewOptions) -> Caption:
        pipeline = self.pipeline
        camera = "{}x{} YUV420".format(*frame.size) + f", stride {frame.planes[0].strides[0]}"
        return [
            ("camera", DIM),
            (f"{camera}, {pipeline.captured.rate:.1f} fps, {self._sensor.lost} lost ", TEXT),
            ("real pixels", DIM),
            ("{}x{} ".format(*pixels_in_view(options, frame)), TEXT),
            ("output", DIM),
            ("{}x{}".format(*result.size) + f", {self._view.meters['scale'].seconds * 1000:.1f} ms ", TEXT),
            *([("merged", DIM), (f"{merging} ", TEXT)] if (merging := self.merging) else []),
            ("panels", DIM),
            (f"{pipeline.scaled.rate:.1f} fps", TEXT),
        ]


@functools.lru_cache(maxsize=4)
def _tiles(options: ViewOptions, placement: Placement) -> list[Rect]:
    """The luma tiles of the device's plan."""
    _, across, down = placement
    plan = Resampler(
        across, down, method=options.method, antialias=options.antialias, tile=options.tile, threads=options.threads
    )
    return plan.tiles
