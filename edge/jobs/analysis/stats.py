"""`edge stats`: the levels of each channel, as figures and as a picture."""

import numpy as np

from edge.core.types import Color, Image
from edge.errors import InputError
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.jobs.analysis import layout, report
from edge.jobs.analysis.levels import ChannelStatistics, draw_histogram
from edge.jobs.analysis.samples import open_drawing, read_regions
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
    (frame,) = read_regions(name, options, scaling, 1)
    channels, heading = _measure(frame)
    if histogram is not None:
        with open_drawing(histogram, name) as drawing:
            drawing.write(Frame.from_array(_draw(heading, channels)))
    if options.json:
        figures = {channel: levels.figures() for channel, levels in channels.items()}
        return report.as_json({"size": frame.size, "bits": frame.bits, "channels": figures})
    rows = [[channel, *levels.cells()] for channel, levels in channels.items()]
    return f"{heading}\n\n{report.table(['channel', 'min', 'max', 'mean'], rows)}"


def _measure(frame: Frame) -> tuple[dict[str, ChannelStatistics], str]:
    """The channels, and a heading for them."""
    image, size = frame.planes[0], "{}x{}".format(*frame.size)
    if frame.signed and not np.isfinite(image).any():
        raise InputError("there is nothing to measure: every sample is NaN or infinite")
    planes = frame.planes if image.ndim == 2 else np.moveaxis(image, 2, 0)
    channels = dict(zip(_CHANNELS[frame.format], map(ChannelStatistics.of, planes), strict=True))
    if not frame.signed:
        return channels, f"{size}, {frame.bits} bits"
    dead = channels["gray"].dead
    return channels, f"{size}, {image.dtype}" + (f", without {dead} NaN or infinite" if dead else "")


def _draw(heading: str, channels: dict[str, ChannelStatistics]) -> Image:
    width = _CHART_SIZE[0]
    parts = [layout.label(heading)]
    for channel, levels in channels.items():
        ends = [str(end) for end in levels.span] if levels.dead is None else levels.cells()
        figures = layout.label("min {}   max {}   mean {}".format(*levels.cells()))
        parts += [
            layout.spread(layout.label(channel, color=layout.INK), figures, width),
            draw_histogram(levels.counts, levels.span, _CHART_SIZE, _COLORS.get(channel, layout.FAINT_INK)),
            layout.spread(layout.label(ends[0], 14), layout.label(ends[1], 14), width),
        ]
    return layout.page(parts)
