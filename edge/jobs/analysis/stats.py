"""`edge stats`: the levels of each channel, as figures and as a picture."""

from collections.abc import Mapping

import numpy as np

from edge.core.types import Image
from edge.errors import InputError
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.jobs.analysis import layout, report
from edge.jobs.analysis.levels import Color, Levels, Values, draw_histogram
from edge.jobs.analysis.samples import open_drawing, read_region
from edge.options.analysis import PictureOptions
from edge.options.scaling import ScaleOptions

_CHANNELS = {
    PixelFormat.GRAY: ["gray"],
    PixelFormat.GRAY_ALPHA: ["gray", "alpha"],
    PixelFormat.RGB: ["red", "green", "blue"],
    PixelFormat.RGBA: ["red", "green", "blue", "alpha"],
    PixelFormat.YUV444: ["y", "u", "v"],
}
_COLORS: dict[str, Color] = {"red": (201, 42, 42), "green": (43, 138, 62), "blue": (24, 100, 171)}
_CHART_SIZE = (512, 128)


def stats(name: str, histogram: str | None, options: PictureOptions, scaling: ScaleOptions) -> str:
    frame = read_region(name, options, scaling)
    channels, heading = _measure(frame)
    if histogram is not None:
        with open_drawing(histogram, name) as drawing:
            drawing.write(Frame.from_array(_draw(heading, channels)))
    if options.json:
        figures = {channel: levels.figures() for channel, levels in channels.items()}
        return report.as_json({"size": frame.size, "bits": frame.bits, "channels": figures})
    rows = [[channel, *levels.cells()] for channel, levels in channels.items()]
    return f"{heading}\n\n{report.table(['channel', 'min', 'max', 'mean'], rows)}"


def _measure(frame: Frame) -> tuple[Mapping[str, Levels | Values], str]:
    """The channels, and a heading for them."""
    image, size = frame.planes[0], "{}x{}".format(*frame.size)
    if not frame.signed:
        planes = frame.planes if image.ndim == 2 else np.moveaxis(image, 2, 0)
        return dict(zip(_CHANNELS[frame.format], map(Levels.of, planes), strict=True)), f"{size}, {frame.bits} bits"
    if not np.isfinite(image).any():
        raise InputError("there is nothing to measure: every sample is NaN or infinite")
    values = Values(image)
    return {"gray": values}, f"{size}, {image.dtype}" + f", without {values.dead} NaN or infinite" * bool(values.dead)


def _draw(heading: str, channels: Mapping[str, Levels | Values]) -> Image:
    width = _CHART_SIZE[0]
    parts = [layout.label(heading)]
    for channel, levels in channels.items():
        counted, span, ends = levels.chart()
        figures = layout.label("min {}   max {}   mean {}".format(*levels.cells()))
        parts += [
            layout.spread(layout.label(channel, color=layout.INK), figures, width),
            draw_histogram(counted, span, _CHART_SIZE, _COLORS.get(channel, layout.FAINT_INK)),
            layout.spread(layout.label(ends[0], 14), layout.label(ends[1], 14), width),
        ]
    return layout.page(parts)
