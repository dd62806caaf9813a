"""How a frame lies in memory or in a headerless file."""

import reprlib
from dataclasses import dataclass
from typing import Literal

from edge.core.checks import Size
from edge.errors import suggestion
from edge.frames.formats import PixelFormat

RAW_SUFFIXES = (".raw", ".yuv", ".gray", ".rgb", ".bin")

Packing = Literal["plain", "big-endian", "bgr", "nv12", "yuyv", "uyvy"]


@dataclass(frozen=True)
class Layout:
    """Plain packing is plane after plane, with samples over 8 bits in the low bits of little-endian words."""

    format: PixelFormat
    bits: int = 8
    packing: Packing = "plain"

    @property
    def name(self) -> str:
        return next(name for name, layout in LAYOUTS.items() if layout == self)

    def frame_bytes(self, size: Size) -> int:
        planes = self.format.plane_shapes(size)
        samples = sum(shape[0] * shape[1] * (shape[2:] or (1,))[0] for shape in planes)
        if self.packing in ("yuyv", "uyvy"):
            samples += size[0] % 2 * size[1]  # The last pair of each row is stored whole.
        return samples * (1 if self.bits == 8 else 2)


DEEP_BITS = (9, 10, 12, 14, 16)
_PLANAR = {
    "gray": PixelFormat.GRAY,
    "yuv420p": PixelFormat.YUV420,
    "yuv422p": PixelFormat.YUV422,
    "yuv444p": PixelFormat.YUV444,
}

LAYOUTS = {
    **{name: Layout(format) for name, format in _PLANAR.items()},
    **{f"{name}{bits}le": Layout(format, bits) for name, format in _PLANAR.items() for bits in DEEP_BITS},
    "gray16be": Layout(PixelFormat.GRAY, 16, "big-endian"),
    "ya8": Layout(PixelFormat.GRAY_ALPHA),
    "ya16le": Layout(PixelFormat.GRAY_ALPHA, 16),
    "rgb24": Layout(PixelFormat.RGB),
    "rgb48le": Layout(PixelFormat.RGB, 16),
    "rgba": Layout(PixelFormat.RGBA),
    "rgba64le": Layout(PixelFormat.RGBA, 16),
    "bgr24": Layout(PixelFormat.RGB, 8, "bgr"),
    "bgra": Layout(PixelFormat.RGBA, 8, "bgr"),
    "nv12": Layout(PixelFormat.YUV420, 8, "nv12"),
    "yuyv422": Layout(PixelFormat.YUV422, 8, "yuyv"),
    "uyvy422": Layout(PixelFormat.YUV422, 8, "uyvy"),
}
"""By FFmpeg's names."""


SPELLINGS = {
    **{name: name for name in LAYOUTS},
    **{name.removesuffix("le"): name for name in LAYOUTS},
    **{name.removesuffix("p"): name for name in _PLANAR},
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
"""What people write for each of those names."""


@dataclass(frozen=True)
class RawFormat:
    size: Size
    layout: Layout = LAYOUTS["gray"]
    jpeg_colors: bool = False
    """YUV in full-range BT.601, as rpicam-still writes it. FFmpeg spells that yuvj."""

    def __str__(self) -> str:
        name = self.layout.name.replace("yuv", "yuvj") if self.jpeg_colors else self.layout.name
        return f"{self.size[0]}x{self.size[1]}:{name}"

    @property
    def frame_bytes(self) -> int:
        return self.layout.frame_bytes(self.size)


def named_layout(name: str) -> tuple[Layout, bool]:
    """The layout that a user names, and whether it is in JPEG's colours."""
    word = name.strip().lower()
    plain = word.replace("grey", "gray").replace("yuvj", "yuv")
    if plain not in SPELLINGS:
        raise ValueError(f"{reprlib.repr(name)} is not known: {suggestion(plain, SPELLINGS)}")
    return LAYOUTS[SPELLINGS[plain]], "yuvj" in word
