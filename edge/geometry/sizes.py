"""The sizes that a view's options give, for frames of some nominal size."""

import math
from dataclasses import replace
from fractions import Fraction

from edge.core.checks import check_sizes
from edge.core.grids import scaled_length
from edge.core.types import Rect, Size
from edge.errors import InputError
from edge.frames.aspect import in_square_pixels
from edge.frames.frame import Frame
from edge.options.scaling import ScaleOptions


def roi_in(options: ScaleOptions, frame_size: Size) -> Rect:
    """The roi, or the whole frame."""
    x, y, width, height = options.roi or (0, 0, *frame_size)
    if x + width > frame_size[0] or y + height > frame_size[1]:
        raise InputError(f"roi {x},{y},{width},{height} does not fit in the {frame_size[0]}x{frame_size[1]} input")
    return x, y, width, height


def roi_slices(options: ScaleOptions, frame: Frame) -> tuple[slice, slice]:
    """The frame's own rows and columns that the roi touches."""
    x, y, width, height = roi_in(options, frame.nominal)
    columns, rows = (
        slice(start * side // nominal, -(-(start + length) * side // nominal))
        for start, length, side, nominal in zip((x, y), (width, height), frame.size, frame.nominal, strict=True)
    )
    return rows, columns


def view_size(options: ScaleOptions, frame_size: Size) -> Size:
    """The size after cropping and rotating, in square pixels."""
    width, height = in_square_pixels(roi_in(options, frame_size)[2:], frame_size)
    return (height, width) if options.rotate % 180 else (width, height)


def output_size(options: ScaleOptions, frame_size: Size) -> Size:
    """The size of the result. Raises ValueError beyond the limits, so call it before reading pixels."""
    width, height = view_size(options, frame_size)
    if options.size is None:
        result = scaled_length(width, options.scale[0]), scaled_length(height, options.scale[1])
    else:
        wanted_width, wanted_height = options.size
        ratio = Fraction(wanted_width, width) if wanted_width else Fraction(wanted_height or height, height)
        result = wanted_width or scaled_length(width, ratio), wanted_height or scaled_length(height, ratio)
    check_sizes(frame_size, result)
    return result


def pixels_needed(options: ScaleOptions, frame_size: Size) -> Size:
    """The size that a whole frame must have for each output pixel to get a pixel of its own, at a zoom of 1."""
    width, height = output_size(options, frame_size)[:: -1 if options.rotate % 180 else 1]
    _, _, across, down = roi_in(options, frame_size)
    return -(-width * frame_size[0] // across), -(-height * frame_size[1] // down)


def pixels_to_fill(options: ScaleOptions, area: Size, frame_size: Size) -> Size:
    """`pixels_needed` for an output that is as large as fits in `area`."""
    width, height = view_size(options, frame_size)
    size = (area[0], None) if area[0] * height <= area[1] * width else (None, area[1])
    return pixels_needed(replace(options, size=size), frame_size)


def fit(size: Size, area: Size) -> Size:
    """The largest size with the shape of `size` inside `area`. It is even, so that chroma lines up with luma."""
    factor = min(Fraction(max(room // 2, 1), side) for room, side in zip(area, size, strict=True))
    # Rounded up, so that a window of the result's size is filled exactly.
    return 2 * math.ceil(size[0] * factor), 2 * math.ceil(size[1] * factor)


def share_of(size: Size, share: float) -> Size:
    """Each side times `share`, to the nearest even number. A share of 1 changes nothing."""
    width, height = (side if share == 1 else 2 * max(round(side * share / 2), 1) for side in size)
    return width, height
