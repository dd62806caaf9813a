"""Reads the description of headerless frames: WxH[:FORMAT]."""

from edge.core.checks import check_input_size
from edge.frames.layouts import LAYOUTS, RawFormat
from edge.options import values

_SPELLINGS = {
    **{name: name for name in LAYOUTS},
    **{name.removesuffix("le"): name for name in LAYOUTS},
    **{name.removesuffix("p"): name for name in LAYOUTS if name.endswith("p")},
    "gray8": "gray",
    "y8": "gray",
    "y16": "gray16le",
    "rgb": "rgb24",
    "bgr": "bgr24",
    "i420": "yuv420p",
    "yuyv": "yuyv422",
    "yuy2": "yuyv422",
    "uyvy": "uyvy422",
}


def raw_format(value: object) -> RawFormat:
    """640x480 for 8-bit grey, or with a format, as in 640x480:yuv420."""
    size_text, colon, name = values.string(value).lower().partition(":")
    size = values.size(size_text)
    check_input_size(size)
    plain_name = name.replace("grey", "gray").replace("yuvj", "yuv") if colon else "gray"
    return RawFormat(size, LAYOUTS[_SPELLINGS[values.choice(list(_SPELLINGS))(plain_name)]], "yuvj" in name)
