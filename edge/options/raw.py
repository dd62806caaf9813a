"""Reads the description of headerless frames: WxH[:FORMAT]."""

from edge.core.checks import check_input_size
from edge.frames.layouts import RawFormat, named_layout
from edge.options import values


def raw_format(value: object) -> RawFormat:
    """640x480 for 8-bit grey, or with a format, as in 640x480:yuv420."""
    size_text, colon, name = values.plain_text(value).partition(":")
    size = values.size(size_text)
    check_input_size(size)
    return RawFormat(size, *named_layout(name if colon else "gray"))
