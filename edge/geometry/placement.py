"""Where a view's output pixels lie in a frame, and which of a camera's streams to take them from."""

import math
from dataclasses import fields, replace
from fractions import Fraction
from typing import NamedTuple

from edge.core.grids import Axis
from edge.core.types import Image, Size
from edge.frames.frame import Frame
from edge.frames.planes import Planes
from edge.geometry.sizes import output_size, pixels_needed, roi_in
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


def visible(options: ScaleOptions) -> tuple[float, float, float]:
    """Left, top and extent of the zoomed window, as fractions of the view. The window stays inside the view."""
    extent = 1 / options.zoom
    left, top = (min(max(middle - extent / 2, 0.0), 1 - extent) for middle in options.center)
    return left, top, extent


def place(options: ScaleOptions, frame: Frame) -> Placement:
    return placed(options, frame.size, frame.nominal)


def placed(options: ScaleOptions, size: Size, nominal_size: Size) -> Placement:
    """For any frame of this size, whose options count in `nominal_size`."""
    order = slice(None, None, -1 if options.rotate % 180 else 1)
    left, top, extent = (Fraction(round(part * _ZOOM_STEPS), _ZOOM_STEPS) for part in visible(options))
    region = roi_in(options, nominal_size)
    targets, edges = list(output_size(options, nominal_size))[order], [left, top][order]
    starts: list[int] = []
    axes: list[Axis] = []
    for side, mirrored in enumerate(mirrors(options)):
        density = Fraction(size[side], nominal_size[side])
        start, length = region[side] * density, region[side + 2] * density
        low, high = math.floor(start), math.ceil(start + length)
        lead = high - start - length if mirrored else start - low
        axis = Axis.on_grid(options.grid, length, targets[side], options.method)
        starts.append(low)
        axes.append(axis.zoomed(lead + edges[side] * length, extent)._replace(source=high - low))
    return Placement((starts[0], starts[1], axes[0].source, axes[1].source), *axes[order])


def upright(plane: Image, options: ScaleOptions, placement: Placement) -> Image:
    """A view of the region of a full-size plane, turned and flipped: what the placement's axes count in."""
    x, y, width, height = placement.region
    across, down = (-1 if mirrored else 1 for mirrored in mirrors(options))
    region = plane[y : y + height, x : x + width][::down, ::across]
    return region.swapaxes(0, 1) if options.rotate % 180 else region


def cheapest_stream(options: ScaleOptions, frame: Frame) -> Frame:
    """The smallest that has all the detail that the view can show, or else the finest."""
    return _as_stream_of(frame, _cheapest(options, frame))


def finest_stream(frame: Frame) -> Frame:
    return _as_stream_of(frame, frame.finest)


def pixels_in_view(options: ScaleOptions, frame: Frame) -> Size:
    """How many real pixels the view is made from, across and down the output."""
    stream, (_, _, *region) = _cheapest(options, frame), roi_in(options, frame.nominal)
    width, height = (
        max(1, round(length * side / nominal_size / options.zoom))
        for length, side, nominal_size in zip(region, stream.size, frame.nominal, strict=True)
    )
    return (height, width) if options.rotate % 180 else (width, height)


def _cheapest(options: ScaleOptions, frame: Frame) -> Frame:
    if frame.finer:
        width, height = (_NEARLY_ALL * options.zoom * side for side in pixels_needed(options, frame.nominal))
        while frame.finer and (frame.size[0] < width or frame.size[1] < height):
            frame = frame.finer
    return frame


def _as_stream_of(frame: Frame, stream: Frame) -> Frame:
    """A stream's pixels, with the time and the state that a source sets on the outer frame."""
    if stream is frame:
        return frame
    pixels = {item.name: getattr(stream, item.name) for item in fields(Planes)}
    return replace(frame, **pixels, finer=None, nominal_size=frame.nominal)
