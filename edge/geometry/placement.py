"""Where a view's output pixels lie in a frame."""

import math
from fractions import Fraction
from typing import NamedTuple

from edge.core.grids import Axis
from edge.core.types import Image, Size
from edge.frames.frame import Frame
from edge.geometry.navigation import mirrors, visible
from edge.geometry.sizes import output_size, roi_in
from edge.options.scaling import ScaleOptions

# Zoom positions are rounded to this many parts of the view, which keeps the exact ratios small.
_ZOOM_STEPS = 1 << 16


class Placement(NamedTuple):
    region: tuple[int, int, int, int]
    """The whole pixels of the frame that the roi touches."""
    across: Axis
    down: Axis
    """Where the output's columns and rows read that region, once it is turned and flipped."""


def place(options: ScaleOptions, frame: Frame) -> Placement:
    return placed(options, frame.size, frame.nominal)


def placed(options: ScaleOptions, size: Size, nominal_size: Size) -> Placement:
    """For any frame of this size, whose options count in `nominal_size`."""
    order = slice(None, None, -1 if options.rotate % 180 else 1)
    left, top, extent, _ = (Fraction(round(part * _ZOOM_STEPS), _ZOOM_STEPS) for part in visible(options))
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
