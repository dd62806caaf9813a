"""The last stage of a view: it draws the marks that the options ask for."""

import logging
from dataclasses import replace

from edge.errors import InputError
from edge.frames.color import convert
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.geometry.transform import ViewTransform
from edge.measure.noise import NoiseMeter
from edge.measure.peaking import Peaking
from edge.measure.thermometer import temperatures
from edge.options.view import ViewOptions
from edge.view.contrast import Range
from edge.view.overlays.marks import Canvas
from edge.view.overlays.painting import dot

log = logging.getLogger(__name__)

_PEAKING, _PEAKING_ON_HEAT = (255, 32, 64), (0, 255, 96)


class OverlayStage:
    def __init__(self, noise: NoiseMeter, *, warns: bool) -> None:
        """If it `warns`, it says once that a picture is too small for its marks."""
        self._peaking, self._warns = Peaking(noise), warns

    def __call__(self, picture: Frame, frame: Frame, options: ViewOptions, shown: Range | None) -> Frame:
        """Draws into `picture`, which the view has just made from `frame`."""
        if picture.signed:
            if options.marks == ("scale_bar",):  # The file states its size, and its values stay measurements.
                return picture
            raise InputError(f"--{options.marks[0]} would change measured values: give --range or --colormap with it")
        if options.peaking:
            picture = convert(picture, PixelFormat.RGB) if picture.format is PixelFormat.GRAY else picture
            dot(picture, *self._peaking(frame, options), _PEAKING_ON_HEAT if options.colormap else _PEAKING)
        canvas = Canvas(picture)
        if options.crosshair:
            canvas.crosshair()
        if options.legend and shown:
            canvas.color_bar(options.colormap, options.gamma, shown, options.unit)
        if "scale_bar" in options.marks:
            canvas.scale_bar(ViewTransform.of(options, frame))
        if options.timestamp:
            canvas.timestamp(frame)
        if options.caption:
            canvas.caption(options.caption)
        if options.legend and (readings := temperatures(frame, options)):
            canvas.extremes(readings)  # Last, since their labels give way to the others.
        if canvas.crowded and self._warns:
            self._warns = False
            log.warning("%dx%d is too small for the marks to be read: give a larger --size or --scale", *picture.size)
        return picture

    def stamped(self, card: Frame) -> Frame:
        """Only a live source has a no-signal card."""
        Canvas(card).timestamp(replace(card, live=True))
        return card
