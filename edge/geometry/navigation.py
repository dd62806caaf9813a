"""Zooming, panning and turning. Positions are fractions of a width and a height, from 0 to 1."""

from dataclasses import replace
from typing import TypeVar

from edge.core.types import Point
from edge.options.scaling import MAX_ZOOM, ScaleOptions

Options = TypeVar("Options", bound=ScaleOptions)

MIDDLE = (0.5, 0.5)
WHOLE = (1.0, 1.0)
"""The usual `span`, which is how much of the picture is in view at a zoom of 1."""

_DIGITS = 12  # So that a mirrored 0.8 is 0.2.


def mirrors(options: ScaleOptions) -> tuple[bool, bool]:
    """Whether the frame's columns, and its rows, are read backwards."""
    across, down = options.hflip ^ (options.rotate in (90, 180)), options.vflip ^ (options.rotate in (180, 270))
    return (down, across) if options.rotate % 180 else (across, down)


def scene_center(options: ScaleOptions) -> Point:
    """The option `center` counts in the turned and flipped picture. This is the same point in the scene."""
    x, y = options.center[:: -1 if options.rotate % 180 else 1]
    return _mirrored(options, (x, y))


def centered_on(options: Options, scene_point: Point) -> Options:
    return replace(options, center=_mirrored(options, scene_point)[:: -1 if options.rotate % 180 else 1])


def visible(options: ScaleOptions, span: Point = WHOLE) -> tuple[float, float, float, float]:
    """Left, top, width and height of the zoomed window, which stays inside the picture."""
    width, height = extents = span[0] / options.zoom, span[1] / options.zoom
    left, top = (
        min(max(middle - extent / 2, 0.0), 1 - extent) for middle, extent in zip(options.center, extents, strict=True)
    )
    return left, top, width, height


def locate(options: ScaleOptions, point: Point, span: Point = WHOLE) -> Point:
    """Where a point of the zoomed window lies in the picture."""
    left, top, width, height = visible(options, span)
    return left + point[0] * width, top + point[1] * height


def panned(options: Options, by: Point, span: Point = WHOLE) -> Options:
    """Moved by a part of the window's own size."""
    return _inside(replace(options, center=locate(options, (0.5 + by[0], 0.5 + by[1]), span)), span)


def zoomed(options: Options, factor: float, anchor: Point = MIDDLE, span: Point = WHOLE) -> Options:
    """Zoomed so that whatever is at `anchor` in the window stays there."""
    # Rounding lets steps of √2 land on whole factors, which have faster kernels.
    zoom = min(max(options.zoom * factor, 1), MAX_ZOOM)
    zoom = float(round(zoom)) if abs(zoom - round(zoom)) < 1e-6 else zoom
    x, y = (part + (0.5 - part) * options.zoom / zoom for part in anchor)
    return _inside(replace(options, zoom=zoom, center=locate(options, (x, y), span)), span)


def _inside(options: Options, span: Point) -> Options:
    return replace(options, center=locate(options, MIDDLE, span))


def _mirrored(options: ScaleOptions, point: Point) -> Point:
    x, y = (round(1 - at, _DIGITS) if mirrored else at for at, mirrored in zip(point, mirrors(options), strict=True))
    return x, y
