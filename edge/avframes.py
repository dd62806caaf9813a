"""Between our frames and PyAV's, colour tags included."""

from dataclasses import replace
from typing import Any

import av
import numpy as np
from av.video.codeccontext import VideoCodecContext

from edge.core.checks import Image
from edge.frame import Frame, Matrix, PixelFormat, Siting, sample_type
from edge.options.raw import LAYOUTS, Layout
from edge.tags import usual_matrix

MATRICES = {1: Matrix.BT709, 5: Matrix.BT601, 6: Matrix.BT601, 9: Matrix.BT2020}
"""By H.273 code."""
_MATRIX_CODES = {matrix: code for code, matrix in MATRICES.items()}
_LIMITED_RANGE, _FULL_RANGE = 1, 2
_SITING_NAMES = {Siting.CENTER: "center", Siting.LEFT: "left", Siting.TOP_LEFT: "topleft"}


def to_av(frame: Frame) -> av.VideoFrame:
    """A copy, in the same format. The caller sets `pts` and `time_base`."""
    layout = Layout(frame.format, frame.bits)
    result = av.VideoFrame(*frame.size, layout.name)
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
    matrix = MATRICES.get(picture.colorspace) or usual_matrix((picture.width, picture.height))
    layout = LAYOUTS.get(name.replace("yuvj", "yuv"))
    if layout is None or layout.packing != "plain":
        layout = _nearest_layout(picture.format)
        # FFmpeg would change the range on the way out of a yuvj format.
        target = layout.name.replace("yuv", "yuvj") if "yuvj" in name else layout.name
        standard = "ITU601" if matrix is Matrix.BT601 else "ITU709"
        kept = standard if layout.format.is_yuv else "ITU601"  # PyAV 12 heeds a matrix only if the two differ.
        picture = picture.reformat(format=target, src_colorspace=standard, dst_colorspace=kept)
    frame = Frame(_planes(picture, layout), layout.format, layout.bits, matrix=matrix, siting=siting)
    if layout.format.is_yuv:
        return replace(frame, full_range=stated_range == _FULL_RANGE or "yuvj" in name)
    return replace(frame, full_range=stated_range != _LIMITED_RANGE or layout.format is not PixelFormat.GRAY)


def _nearest_layout(format: av.VideoFormat) -> Layout:
    components = format.components
    bits = 8 if max(component.bits for component in components) <= 8 else 16
    if format.has_palette or any(component.is_alpha for component in components):
        return Layout(PixelFormat.GRAY_ALPHA if len(components) == 2 else PixelFormat.RGBA, bits)
    if format.is_rgb:
        return Layout(PixelFormat.RGB, bits)
    if len(components) == 1:
        return Layout(PixelFormat.GRAY, bits)
    pitches = 4 // format.chroma_width(4), 4 // format.chroma_height(4)
    halved = [each for each in (PixelFormat.YUV420, PixelFormat.YUV422) if each.subsampling == pitches]
    return Layout(halved[0] if halved else PixelFormat.YUV444, bits)


def _planes(picture: av.VideoFrame, layout: Layout) -> tuple[Image, ...]:
    shapes = layout.format.plane_shapes((picture.width, picture.height))
    views = []
    for plane, shape in zip(picture.planes, shapes, strict=False):
        rows = np.frombuffer(memoryview(plane), sample_type(layout.bits)).reshape(shape[0], -1)
        views.append(rows[:, : np.prod(shape[1:])].reshape(shape))
    return tuple(views)
