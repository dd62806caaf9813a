"""Between our frames and PyAV's, colour tags included."""

import contextlib
import itertools
import math
import re
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import av
import av.filter
import numpy as np
from av.video.codeccontext import VideoCodecContext
from numpy.typing import DTypeLike

from edge.core.types import Image
from edge.errors import InputError
from edge.frames.arrays import as_float32
from edge.frames.formats import Matrix, PixelFormat, Siting
from edge.frames.frame import Frame
from edge.frames.layouts import LAYOUTS, PixelLayout
from edge.frames.tags import usual_matrix

MATRICES = {1: Matrix.BT709, 5: Matrix.BT601, 6: Matrix.BT601, 9: Matrix.BT2020}
"""By H.273 code."""
_MATRIX_CODES = {matrix: code for code, matrix in MATRICES.items()}
_LIMITED_RANGE, _FULL_RANGE = 1, 2
_SITING_NAMES = {Siting.CENTER: "center", Siting.LEFT: "left", Siting.TOP_LEFT: "topleft"}
_FLOAT_FORMAT = re.compile(r"(gray|ya|rgba?|gbra?p)f(16|32)([lb])e")
_BAYER_FORMAT = re.compile(r"bayer_([rgb]{4})(8|16[lb]e)")


def to_av(frame: Frame, alpha: Image | None = None) -> av.VideoFrame:
    """A copy, in the same format. YUV may be given a plane of `alpha`. The caller sets `pts` and `time_base`."""
    layout = PixelLayout(frame.format, frame.bits)
    result = av.VideoFrame(*frame.size, layout.name if alpha is None else layout.name.replace("yuv", "yuva"))
    if alpha is not None:
        _view(result, 3, alpha.shape, layout.sample_type)[...] = alpha
    for place, plane in zip(_planes(result, layout), frame.planes, strict=True):
        place[...] = plane
    result.color_range = _FULL_RANGE if frame.full_range else _LIMITED_RANGE
    if frame.format.is_yuv:
        result.colorspace = _MATRIX_CODES[frame.matrix]
    return result


def tag_colors(context: VideoCodecContext, frame: Frame) -> None:
    """Have an encoder that is not yet open record the frame's range, matrix and chroma siting."""
    context.color_range = _FULL_RANGE if frame.full_range else _LIMITED_RANGE
    if frame.format.is_yuv:
        context.colorspace = _MATRIX_CODES[frame.matrix]
        context.options = {**context.options, "chroma_sample_location": _SITING_NAMES[frame.siting]}


def copy_stream(container: Any, stream: Any) -> Any:
    """Add a stream that takes another's packets as they are."""
    if hasattr(container, "add_stream_from_template"):
        return container.add_stream_from_template(stream)
    return container.add_stream(template=stream)  # Before PyAV 14.


def from_av(picture: av.VideoFrame, siting: Siting) -> Frame:
    """Share the pixels if their format is one of ours; otherwise repack them into the nearest that loses nothing."""
    name, stated_range = picture.format.name, picture.color_range
    if floats := _FLOAT_FORMAT.fullmatch(name):
        return _from_floats(picture, floats[1], f"{'<' if floats[3] == 'l' else '>'}f{int(floats[2]) // 8}")
    if bayer := _BAYER_FORMAT.fullmatch(name):
        return _demosaiced(picture, bayer[1], {"8": "u1", "16le": "<u2", "16be": ">u2"}[bayer[2]])
    matrix = MATRICES.get(picture.colorspace) or usual_matrix((picture.width, picture.height))
    layout = LAYOUTS.get(name.replace("yuvj", "yuv"))
    if layout is None or layout.packing != "plain":
        layout = _nearest_layout(picture.format)
        # Keeping the family keeps alpha, and stops FFmpeg from changing the range or applying a matrix.
        picture = picture.reformat(
            format=layout.name.replace("yuv", name[:4] if name[:4] in ("yuvj", "yuva") else "yuv")
        )
    frame = Frame(_planes(picture, layout), layout.format, layout.bits, matrix=matrix, siting=siting)
    if not layout.format.is_yuv:
        return replace(frame, full_range=stated_range != _LIMITED_RANGE or layout.format is not PixelFormat.GRAY)
    frame = replace(frame, full_range=stated_range == _FULL_RANGE or "yuvj" in name)
    if "yuva" in name:
        from edge.frames.color import to_rgb

        alpha = _view(picture, 3, frame.size[::-1], layout.sample_type)
        return Frame.from_array(np.dstack([to_rgb(frame), alpha]))
    return frame


def _from_floats(picture: av.VideoFrame, channels: str, dtype: str) -> Frame:
    """Grey stays as it is. Anything else has to fit 16 bits, and FFmpeg would clip it to make it."""
    shape = picture.height, picture.width
    if channels == "gray":
        return Frame.from_array(as_float32(_view(picture, 0, shape, dtype)))
    if channels.endswith("p"):
        values = np.dstack([_view(picture, channels.index(each), shape, dtype) for each in "rgba" if each in channels])
    else:
        values = _view(picture, 0, (*shape, len(channels)), dtype)
    if not 0 <= values.min() <= values.max() <= 1:
        raise InputError("floating-point colour is read only from 0 to 1, and this goes beyond; save it with 16 bits")
    return Frame.from_array(np.rint(values.astype(np.float32) * 65535).astype(np.uint16))


def _demosaiced(picture: av.VideoFrame, pattern: str, dtype: str) -> Frame:
    """Bilinear, at the mosaic's own depth. Each pixel keeps the colour that was measured there."""
    import cv2

    mosaic = _view(picture, 0, (picture.height, picture.width), dtype)
    # OpenCV fills the outermost pixels with copies, and names a pattern by its second row and column.
    padded = np.pad(mosaic.astype(mosaic.dtype.type), 2, "reflect")
    rgb = cv2.cvtColor(padded, getattr(cv2, f"COLOR_Bayer{(pattern[3] + pattern[2]).upper()}2RGB"))
    return Frame.from_array(rgb[2:-2, 2:-2])


def _nearest_layout(format: av.VideoFormat) -> PixelLayout:
    components = format.components
    if (deepest := max(component.bits for component in components)) > 16:
        raise InputError(f"its samples of {deepest} bits ({format.name}) are not read; save it with 16 bits")
    bits = 8 if deepest <= 8 else 16
    if format.has_palette or (any(component.is_alpha for component in components) and "yuva" not in format.name):
        return PixelLayout(PixelFormat.GRAY_ALPHA if len(components) == 2 else PixelFormat.RGBA, bits)
    if format.is_rgb or format.name.startswith("xyz"):
        return PixelLayout(PixelFormat.RGB, bits)
    if len(components) == 1:
        return PixelLayout(PixelFormat.GRAY, bits)
    pitches = 4 // format.chroma_width(4), 4 // format.chroma_height(4)
    halved = [each for each in (PixelFormat.YUV420, PixelFormat.YUV422) if each.subsampling == pitches]
    return PixelLayout(halved[0] if halved else PixelFormat.YUV444, bits)


def _planes(picture: av.VideoFrame, layout: PixelLayout) -> tuple[Image, ...]:
    shapes = layout.format.plane_shapes((picture.width, picture.height))
    return tuple(_view(picture, index, shape, layout.sample_type) for index, shape in enumerate(shapes))


def _view(picture: Any, index: int, shape: tuple[int, ...], dtype: DTypeLike) -> Image:
    plane = picture.planes[index]
    if plane.line_size < 0:  # Stored from the bottom up. Old releases of PyAV then give the wrong memory.
        return _view(next(filtered([picture], "vflip")), index, shape, dtype)[::-1]
    rows = np.frombuffer(plane, dtype).reshape(shape[0], -1)
    return rows[:, : math.prod(shape[1:])].reshape(shape)


def filtered(pictures: Iterable[Any], name: str, arguments: str = "") -> Iterator[Any]:
    """Through an FFmpeg filter that gives one picture for each. They must be alike in size and format."""
    rest = iter(pictures)
    first, graph = next(rest), av.filter.Graph()
    source = graph.add_buffer(width=first.width, height=first.height, format=first.format, time_base=Fraction(1))
    step, sink = graph.add(name, arguments), graph.add("buffersink")
    source.link_to(step)
    step.link_to(sink)
    graph.configure()
    stamps: deque[int | None] = deque()  # A deinterlacer counts time in fields.
    for picture in itertools.chain([first], rest, [None]):
        stamps.append(picture and picture.pts)
        graph.push(picture)
        with contextlib.suppress(av.BlockingIOError, av.EOFError):
            while result := graph.pull():
                result.pts = stamps.popleft()
                yield result
