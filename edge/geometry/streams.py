"""Which of a source's streams a view takes its pixels from."""

from dataclasses import fields

from edge.core.types import Size
from edge.frames.deferred import coarser_streams, relabeled
from edge.frames.frame import Frame
from edge.frames.planes import Planes
from edge.geometry.sizes import pixels_needed, roi_in
from edge.options.scaling import ScaleOptions
from edge.options.view import AUTO

# A stream's sides are rounded to even numbers, so it may be a little short of what it was sized for.
_NEARLY_ALL = 0.99
_SHARED_BY_STREAMS = [each.name for each in fields(Frame) if each.name not in {*Planes.__dataclass_fields__, "defects"}]


def cheapest_stream(options: ScaleOptions, frame: Frame) -> Frame:
    """The smallest that has all the detail that the view can show, or else the finest. It reads no pixels.

    Only the method auto has a JPEG decoded smaller, since a named method gives the same bytes in every command.
    """
    stream = _cheapest(options, frame)
    return stream if stream.finer is frame else _as_stream_of(frame, stream)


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
    streams = [*(coarser_streams(frame) if options.method == AUTO else ()), frame]
    while finer := streams[-1].finer:
        streams.append(finer)
    if len(streams) == 1:
        return frame
    width, height = (_NEARLY_ALL * options.zoom * side for side in pixels_needed(options, frame.nominal))
    return next((each for each in streams if each.size[0] >= width and each.size[1] >= height), streams[-1])


def _as_stream_of(frame: Frame, stream: Frame) -> Frame:
    """A stream's pixels, with the time and the state that a source sets on the outer frame."""
    if stream is frame:
        return frame
    state = {name: getattr(frame, name) for name in _SHARED_BY_STREAMS}
    return relabeled(stream, **state | {"finer": None, "nominal_size": frame.nominal})
