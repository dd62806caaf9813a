"""How a frame lies in memory or in a headerless file."""

import difflib
import re
import reprlib
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from edge.core.types import Size
from edge.frames.formats import SIGNED_TYPES, PixelFormat, sample_type
from edge.frames.planes import Planes

RAW_SUFFIXES = (".raw", ".yuv", ".gray", ".rgb", ".bin")


class PackedRgb(NamedTuple):
    """A whole pixel in 16 bits, as in RGB565."""

    fields: tuple[tuple[int, int], ...]
    """The lowest bit and the number of bits of red, green and blue."""
    dtype: str


Packing = Literal["plain", "big-endian", "bgr", "nv12", "yuyv", "uyvy"] | PackedRgb


@dataclass(frozen=True)
class PixelLayout:
    """Plain packing is plane after plane, with samples over 8 bits in the low bits of little-endian words."""

    format: PixelFormat
    bits: int = 8
    packing: Packing = "plain"
    signed: bool = False

    @classmethod
    def of(cls, picture: Planes) -> Self:
        return cls(picture.format, picture.bits, signed=picture.signed)

    @property
    def sample_type(self) -> type[np.number[Any]]:
        """That of the unpacked planes."""
        return SIGNED_TYPES[self.bits] if self.signed else sample_type(self.bits)

    @property
    def name(self) -> str:
        return next(name for name, layout in LAYOUTS.items() if layout == self)

    def frame_bytes(self, size: Size) -> int:
        if isinstance(self.packing, PackedRgb):
            return 2 * size[0] * size[1]
        planes = self.format.plane_shapes(size)
        samples = sum(shape[0] * shape[1] * (shape[2:] or (1,))[0] for shape in planes)
        if self.packing in ("yuyv", "uyvy"):
            samples += size[0] % 2 * size[1]  # The last pair of each row is stored whole.
        return samples * -(-self.bits // 8)


DEEP_BITS = (9, 10, 12, 14, 16)
_PLANAR = {
    "gray": PixelFormat.GRAY,
    "yuv420p": PixelFormat.YUV420,
    "yuv422p": PixelFormat.YUV422,
    "yuv444p": PixelFormat.YUV444,
}
_DEEP = {
    **{f"{name}{bits}": (format, bits) for name, format in _PLANAR.items() for bits in DEEP_BITS},
    "ya16": (PixelFormat.GRAY_ALPHA, 16),
    "rgb48": (PixelFormat.RGB, 16),
    "rgba64": (PixelFormat.RGBA, 16),
}
_SIGNED = {"grays16": (16, ("s16", "i16", "int16")), "grayf32": (32, ("f32", "float", "float32"))}
"""With their bits, and their names in audio, NumPy and C."""
_WORD_FIELDS = {"565": ((11, 5), (5, 6), (0, 5)), "555": ((10, 5), (5, 5), (0, 5)), "444": ((8, 4), (4, 4), (0, 4))}

LAYOUTS = {
    **{name: PixelLayout(format) for name, format in _PLANAR.items()},
    **{f"{name}le": PixelLayout(*kind) for name, kind in _DEEP.items()},
    **{f"{name}be": PixelLayout(*kind, "big-endian") for name, kind in _DEEP.items()},
    **{
        f"{colors}{widths}{order}": PixelLayout(PixelFormat.RGB, 8, PackedRgb(fields[::step], dtype))
        for colors, step in (("rgb", 1), ("bgr", -1))
        for widths, fields in _WORD_FIELDS.items()
        for order, dtype in (("le", "<u2"), ("be", ">u2"))
    },
    **{f"{name}le": PixelLayout(PixelFormat.GRAY, bits, "plain", True) for name, (bits, _) in _SIGNED.items()},
    **{f"{name}be": PixelLayout(PixelFormat.GRAY, bits, "big-endian", True) for name, (bits, _) in _SIGNED.items()},
    "ya8": PixelLayout(PixelFormat.GRAY_ALPHA),
    "rgb24": PixelLayout(PixelFormat.RGB),
    "rgba": PixelLayout(PixelFormat.RGBA),
    "bgr24": PixelLayout(PixelFormat.RGB, 8, "bgr"),
    "bgra": PixelLayout(PixelFormat.RGBA, 8, "bgr"),
    "nv12": PixelLayout(PixelFormat.YUV420, 8, "nv12"),
    "yuyv422": PixelLayout(PixelFormat.YUV422, 8, "yuyv"),
    "uyvy422": PixelLayout(PixelFormat.YUV422, 8, "uyvy"),
}
"""By FFmpeg's names. It has none for signed grey, so grays16 follows its grayf32 and its audio's s16."""


SPELLINGS = {
    **{name: name for name in LAYOUTS},
    **{name.removesuffix("le"): name for name in LAYOUTS},
    **{name.removesuffix("p"): name for name in _PLANAR},
    **{
        f"{prefix}{other}{order}": f"{name}{order or 'le'}"
        for name, (_, others) in _SIGNED.items()
        for other in others
        for prefix in ("", "gray")
        for order in ("", "le", "be")
    },
    **{f"{name}{order}": f"gray16{order or 'le'}" for name in ("u16", "uint16") for order in ("", "le", "be")},
    "u8": "gray",
    "uint8": "gray",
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

_KINDS = {
    r"bayer|s?(rggb|bggr|grbg|gbrg)|raw": "a sensor's mosaic is camera raw, which is not read; develop it first",
    r"m?jpe?g|png|[hx]\.?26|hevc": "compressed frames state their own size and format, and are not raw",
    r".*(f(loat|p)?(16|32|64)|float|double|half|single|real)|(gray)?f[248]?([lb]e)?$": (
        "floats are read as 32-bit grey alone, which is grayf32le or grayf32be"
    ),
    r".*(signed|short|int)|(gray|mono|y)?([si]\d\d?|\d+[si])([lb]e)?$": (
        "whole numbers are read as gray (8 bits), gray16 (unsigned) or grays16 (signed)"
    ),
    r"a[rgb]{3}|[rgb]{3}a": "with alpha there are rgba, bgra and rgba64",
    r"(x2?|0)?[rgb]{3}": "for RGB there are rgb24, bgr24, rgb48, and rgb or bgr with 565, 555 or 444",
    r"gray|mono|(ya?|l|r)\d": "for grey there are gray, gray9, gray10, gray12, gray14, gray16, grays16 and grayf32",
    r"a?[yuv]{2}|nv\d|i4|p\d": "for YUV there are yuv420, yuv422, yuv444, yuv420p10 and the like, nv12, yuyv and uyvy",
}
"""How the names of each kind of format begin, and what to say of one that is not read."""


@dataclass(frozen=True)
class RawFormat:
    size: Size
    layout: PixelLayout = LAYOUTS["gray"]
    jpeg_colors: bool = False
    """YUV in full-range BT.601, as rpicam-vid and rpicam-still write it. FFmpeg spells that yuvj."""

    def __str__(self) -> str:
        name = self.layout.name.replace("yuv", "yuvj") if self.jpeg_colors else self.layout.name
        return f"{self.size[0]}x{self.size[1]}:{name}"

    @property
    def frame_bytes(self) -> int:
        return self.layout.frame_bytes(self.size)


def named_layout(name: str) -> tuple[PixelLayout, bool]:
    """The layout that a user names, and whether it is in JPEG's colours."""
    word = re.sub(r"[\s_-]", "", name.lower())
    plain = word.replace("grey", "gray").replace("yuvj", "yuv")
    if plain not in SPELLINGS:
        raise ValueError(f"{reprlib.repr(name)} is not known: {_hint(plain)}")
    return LAYOUTS[SPELLINGS[plain]], "yuvj" in word


def _hint(word: str) -> str:
    """Real formats differ by a letter or a digit, so only what cannot be one is taken for a slip of the finger."""
    advice = next((advice for pattern, advice in _KINDS.items() if re.match(pattern, word)), None)
    if re.match(r"yuv(?!.*4[0-4][0-4])\d", word):
        candidates = [name for name in SPELLINGS if name.startswith("yuv4")]
    else:
        digits = re.findall(r"\d+", word)
        candidates = [] if advice else [name for name in SPELLINGS if re.findall(r"\d+", name) == digits]
    if close := difflib.get_close_matches(word, candidates, n=1, cutoff=0.7):
        return f"did you mean {close[0]}?"
    return advice or "give a grey, RGB or YUV format by FFmpeg's name for it"
