"""`edge stats`: the levels of each channel, as figures and as a picture."""

import numpy as np

from edge.analysis import layout, report
from edge.analysis.levels import Color, Levels, draw_histogram, useful_span
from edge.analysis.samples import open_drawing, read_region
from edge.core.checks import Image
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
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
    planes = frame.planes if frame.planes[0].ndim == 2 else np.moveaxis(frame.planes[0], 2, 0)
    channels = dict(zip(_CHANNELS[frame.format], map(Levels.of, planes), strict=True))
    heading = f"{frame.size[0]}x{frame.size[1]}, {frame.bits} bits"
    if histogram is not None:
        with open_drawing(histogram, name) as drawing:
            drawing.write(Frame.from_array(_draw(heading, channels)))
    if options.json:
        figures = {channel: levels.figures() for channel, levels in channels.items()}
        return report.as_json({"size": frame.size, "bits": frame.bits, "channels": figures})
    rows = [[channel, *levels.cells()] for channel, levels in channels.items()]
    return f"{heading}\n\n{report.table(['channel', 'min', 'max', 'mean'], rows)}"


def _draw(heading: str, channels: dict[str, Levels]) -> Image:
    width = _CHART_SIZE[0]
    parts = [layout.label(heading)]
    for channel, levels in channels.items():
        span = useful_span([levels])
        figures = layout.label("min {}   max {}   mean {}".format(*levels.cells()))
        parts += [
            layout.spread(layout.label(channel, color=layout.INK), figures, width),
            draw_histogram(levels, span, _CHART_SIZE, _COLORS.get(channel, layout.FAINT_INK)),
            layout.spread(layout.label(str(span[0]), 14), layout.label(str(span[1]), 14), width),
        ]
    return layout.page(parts)
