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
from edge.geometry.navigation import centered_on, scene_center, visible
from edge.geometry.placement import Placement, place, upright
from edge.geometry.sizes import fit
from edge.geometry.streams import cheapest_stream, pixels_in_view
from edge.gui.cards import ACCENT, DIM, TEXT, outline
from edge.gui.scene import Scene
from edge.gui.simulator.loupe import DIRECTIONS, Loupe, widest_span
from edge.gui.simulator.sensor import SimulatedSensor
from edge.gui.simulator.sheet import Caption, Panel, Sheet
from edge.live.feed import Picture
from edge.live.hub import Hub
from edge.live.params import ViewParams
from edge.options.marks import MarkOptions
from edge.options.tone import ToneOptions
from edge.options.view import ViewOptions
from edge.options.window import DEFAULT_SHEET, SheetOptions, WindowSettings, WindowState
from edge.sinks.display.display import Layer
from edge.streaming.ends import Sink
from edge.view.chain import ViewChain

log = logging.getLogger(__name__)

# The reference is a level or so away, and a rival ten times as far.
_REFERENCE_GAIN, _RIVAL_GAIN = 64, 8
_TILE_COLOR = (80, 220, 255)


class Simulator(Scene):
    """Zoom and pan move the loupe, and leave the device's own settings alone."""

    zoom_step = 2.0

    def __init__(self, sensor: SimulatedSensor, sink: Sink, settings: WindowSettings, sheet: SheetOptions) -> None:
        if marks := settings.view.marks:
            log.warning("the panels show pixels as they are, without the %s", ", ".join(marks).replace("_", " "))
        # The sensor has applied the tones, and marks would count as differences.
        self._device = ViewParams(**vars(settings.view) | vars(ToneOptions()) | vars(MarkOptions()))
        self._sensor, self._size = sensor, sheet.window or DEFAULT_SHEET
        self._params = replace(self._device, zoom=sheet.loupe, center=sheet.loupe_center)
        super().__init__(Hub(sensor, self._view_params(self._params)), sink, WindowState(**vars(settings.window)))
        self._nearest, self._rival, self._thumbnail = ViewChain(), ViewChain(), ViewChain()

    @property
    def params(self) -> ViewParams:
        return self._params

    @params.setter
    def params(self, params: ViewParams) -> None:
        self._params, self.worker.params = params, self._view_params(params)

    def compose(self, picture: Picture) -> Frame:
        (result, frame, device, *_), params = picture, self.params
        size = params.window or self._size
        if result.fault:
            card = Frame.from_array(to_rgb(no_signal(size, result.fault)), timestamp_ns=frame.timestamp_ns)
            return replace(card, fault=result.fault)
        frame = cheapest_stream(device, frame)
        device = self.worker.chain.moved(device, frame)
        options = replace(device, method=self.worker.status.method, merge="off")  # For the panels beside the result.
        sheet = Sheet(size)
        self.span = widest_span(result.size, sheet.panel_size)
        loupe = Loupe.aim(params, result.size, sheet.panel_size)
        panels = self._magnified_panels(frame, result, options, params.rival, loupe)
        panels.insert(3, self._overview(frame, result, options, params, sheet.panel_size))
        image = sheet.draw(panels, self._figures(frame, result, options), labelled=self.state.overlay)
        return Frame.from_array(image, timestamp_ns=frame.timestamp_ns)

    def natural_size(self, frame: Frame) -> Size:
        return self._size

    def view_rect(self, picture: Layer, pointer: Point) -> Rect:
        sheet = Sheet(picture.frame.size)
        return *sheet.origin_nearest(pointer), *sheet.panel_size

    def _view_params(self, params: ViewParams) -> ViewParams:
        """What the view is given, of all that the user has asked for."""
        device = replace(params, zoom=self._device.zoom, window=None, rival=None)
        return centered_on(device, scene_center(self._device))

    def _magnified_panels(
        self, frame: Frame, result: Frame, options: ViewOptions, rival: str | None, loupe: Loupe
    ) -> list[Panel]:
        placement = place(options, frame)
        patch = loupe.source_patch(upright(frame.planes[0], options, placement), placement)
        pixels = self._nearest(frame, replace(options, method="nearest"))
        if rival:
            scaled = self._rival(frame, replace(options, method=rival))
            luma, other, gain = loupe.luma(scaled), loupe.in_color(scaled), _RIVAL_GAIN
            other_caption = [("rival", TEXT), (rival, DIM)]
        else:
            luma = patch.reference(options)
            other, gain = loupe.in_color(result, luma), _REFERENCE_GAIN
            other_caption = [
                ("reference", TEXT),
                (f"{options.method} in float64{', unmerged' * self.worker.status.merged}", DIM),
            ]
        ours = loupe.luma(result)
        amplified = cv2.cvtColor(cv2.convertScaleAbs(difference(ours, luma), alpha=gain), cv2.COLOR_GRAY2RGB)
        score = psnr(ours, luma)
        verdict = f"PSNR {score:.1f} dB" if math.isfinite(score) else "identical"
        panels: list[tuple[Image, Caption]] = [
            (loupe.in_color(pixels), [("camera pixels", TEXT), (f"loupe {loupe.magnification}x", DIM)]),
            (loupe.in_color(result), [("result", TEXT), (f"{self.method_label} in integers", DIM)]),
            (other, other_caption),
            (patch.directions(), [("DCCI directions", TEXT), *DIRECTIONS.values()]),
            (amplified, [("difference", TEXT), (f"luma x{gain}", DIM), (verdict, ACCENT)]),
        ]
        return [Panel(loupe.magnified(image), caption) for image, caption in panels]

    def _overview(self, frame: Frame, result: Frame, options: ViewOptions, loupe: ViewParams, room: Size) -> Panel:
        width, height = fit(result.size, room)
        image = to_rgb(self._thumbnail(result, ViewOptions(size=(width, height), method="bilinear")))
        across, down = (width - 1) / result.size[0], (height - 1) / result.size[1]
        tiles = _tiles(options, place(options, frame))
        for x, y, w, h in tiles:
            corners = (round(x * across), round(y * down)), (round((x + w) * across), round((y + h) * down))
            cv2.rectangle(image, *corners, _TILE_COLOR)
        outline(image, visible(loupe, self.span), ACCENT, 2)
        grid = f"{len(tiles)} tile{'s' * (len(tiles) > 1)} of {tiles[0][2]}x{tiles[0][3]}"
        return Panel(image, [("whole output", TEXT), (grid, _TILE_COLOR), ("loupe", ACCENT)])

    def _figures(self, frame: Frame, result: Frame, options: ViewOptions) -> Caption:
        camera = "{}x{} YUV420".format(*frame.size) + f", stride {frame.planes[0].strides[0]}"
        return [
            ("camera", DIM),
            (f"{camera}, {self.hub.captured.rate:.1f} fps, {self._sensor.lost} lost ", TEXT),
            ("real pixels", DIM),
            ("{}x{} ".format(*pixels_in_view(options, frame)), TEXT),
            ("output", DIM),
            ("{}x{}".format(*result.size) + f", {self.worker.chain.meters['scale'].seconds * 1000:.1f} ms ", TEXT),
            *([("merged", DIM), (f"{merging} ", TEXT)] if (merging := self.merging_label) else []),
            ("panels", DIM),
            (f"{self.worker.scaled.rate:.1f} fps", TEXT),
        ]


@functools.lru_cache(maxsize=4)
def _tiles(options: ViewOptions, placement: Placement) -> list[Rect]:
    """The luma tiles of the device's plan."""
    _, across, down = placement
    plan = Resampler(
        across, down, method=options.method, antialias=options.antialias, tile=options.tile, threads=options.threads
    )
    return plan.tiles
