"""Which of a camera's streams a view takes its pixels from."""

from dataclasses import fields, replace

from edge.core.types import Size
from edge.frames.frame import Frame
from edge.frames.planes import Planes
from edge.geometry.sizes import pixels_needed, roi_in
from edge.options.scaling import ScaleOptions

# A stream's sides are rounded to even numbers, so it may be a little short of what it was sized for.
_NEARLY_ALL = 0.99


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
    return replace(frame, **pixels, defects=stream.defects, finer=None, nominal_size=frame.nominal)
