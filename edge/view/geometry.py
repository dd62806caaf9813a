"""Where a view's output pixels lie in a frame, and which of a camera's streams to take them from."""

import math
from dataclasses import fields, replace
from fractions import Fraction
from typing import Any, NamedTuple

from edge.core.checks import Size
from edge.core.grids import Axis
from edge.frames.frame import Frame
from edge.frames.planes import Planes
from edge.options.scaling import ScaleOptions

# Zoom positions are rounded to this many parts of the view, which keeps the exact ratios small.
_ZOOM_STEPS = 1 << 16
# A stream's sides are rounded to even numbers, so it may be a little short of what it was sized for.
_NEARLY_ALL = 0.99


class Placement(NamedTuple):
    region: tuple[int, int, int, int]
    """The whole pixels of the frame that the roi touches."""
    across: Axis
    down: Axis
    """Where the output's columns and rows read that region, once it is turned and flipped."""


def mirrors(options: ScaleOptions) -> tuple[bool, bool]:
    """Whether the frame's columns, and its rows, are read backwards."""
    across, down = options.hflip ^ (options.rotate in (90, 180)), options.vflip ^ (options.rotate in (180, 270))
    return (down, across) if options.rotate % 180 else (across, down)


def place(options: ScaleOptions, frame: Frame) -> Placement:
    order = slice(None, None, -1 if options.rotate % 180 else 1)
    left, top, extent = (Fraction(round(part * _ZOOM_STEPS), _ZOOM_STEPS) for part in options.visible())
    region = options.region(frame.basis)
    targets, edges = list(options.output_size(frame.basis))[order], [left, top][order]
    starts: list[int] = []
    axes: list[Axis] = []
    for side, mirrored in enumerate(mirrors(options)):
        density = Fraction(frame.size[side], frame.basis[side])
        start, length = region[side] * density, region[side + 2] * density
        low, high = math.floor(start), math.ceil(start + length)
        lead = high - start - length if mirrored else start - low
        axis = Axis.on_grid(options.grid, length, targets[side], options.method)
        starts.append(low)
        axes.append(axis.zoomed(lead + edges[side] * length, extent)._replace(source=high - low))
    return Placement((starts[0], starts[1], axes[0].source, axes[1].source), *axes[order])


def cheapest_stream(options: ScaleOptions, frame: Frame) -> Frame:
    """The smallest that has all the detail that the view can show, or else the finest."""
    if frame.finer is None:
        return frame
    needed = options.pixels_needed(frame.basis)
    if all(side >= _NEARLY_ALL * options.zoom * least for side, least in zip(frame.size, needed, strict=True)):
        return frame
    return cheapest_stream(options, replace(frame, **_pixels_of(frame.finer), nominal_size=frame.basis))


def pixels_in_view(options: ScaleOptions, frame: Frame) -> Size:
    """How many real pixels the view is made from, across and down the output."""
    stream, (_, _, *region) = cheapest_stream(options, frame), options.region(frame.basis)
    width, height = (
        max(1, round(length * side / basis / options.zoom))
        for length, side, basis in zip(region, stream.size, frame.basis, strict=True)
    )
    return (height, width) if options.rotate % 180 else (width, height)


def _pixels_of(stream: Frame) -> dict[str, Any]:
    """All but the time and the state, which a source sets on the outer frame."""
    return {item.name: getattr(stream, item.name) for item in fields(Planes)} | {"finer": stream.finer}
