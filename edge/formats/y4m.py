"""The header of a YUV4MPEG2 stream."""

import re
import reprlib
from dataclasses import dataclass
from fractions import Fraction

from edge.frames.formats import Matrix, PixelFormat, Siting
from edge.frames.layouts import DEEP_BITS, PixelLayout, RawFormat
from edge.frames.tags import usual_matrix

SIGNATURE = b"YUV4MPEG2"
FRAME_MARK = b"FRAME"

_SAMPLINGS = {"420": PixelFormat.YUV420, "422": PixelFormat.YUV422, "444": PixelFormat.YUV444}
_COLORSPACES = {
    "420jpeg": (PixelLayout(PixelFormat.YUV420), Siting.CENTER),
    "420mpeg2": (PixelLayout(PixelFormat.YUV420), Siting.LEFT),
    "420paldv": (PixelLayout(PixelFormat.YUV420), Siting.TOP_LEFT),
    "420": (PixelLayout(PixelFormat.YUV420), Siting.CENTER),
    "422": (PixelLayout(PixelFormat.YUV422), Siting.LEFT),
    "444": (PixelLayout(PixelFormat.YUV444), Siting.LEFT),
    "mono": (PixelLayout(PixelFormat.GRAY), Siting.CENTER),
    **{f"mono{bits}": (PixelLayout(PixelFormat.GRAY, bits), Siting.CENTER) for bits in DEEP_BITS},
    **{
        f"{name}p{bits}": (PixelLayout(format, bits), Siting.LEFT)
        for name, format in _SAMPLINGS.items()
        for bits in DEEP_BITS
    },
}
_MAX_TERM = 2**31 - 1


@dataclass(frozen=True)
class Header:
    raw: RawFormat
    rate: Fraction | None
    pixel_aspect: Fraction
    siting: Siting
    full_range: bool
    matrix: Matrix

    @classmethod
    def parse(cls, line: bytes) -> "Header":
        """Raises ValueError. Unknown fields are ignored, as the format asks."""
        words = line.decode("latin-1").split()[1:]
        fields = {word[0]: word[1:] for word in words}
        extras = dict(word[1:].upper().partition("=")[::2] for word in words if word[0] == "X")
        if fields.get("I") in ("t", "b", "m"):
            raise ValueError("the stream is interlaced; deinterlace it first, as with FFmpeg's -vf bwdif")
        colorspace = (fields.get("C") or extras.get("YSCSS") or "420jpeg").lower()
        if colorspace not in _COLORSPACES:
            raise ValueError(f"Y4M colour space {reprlib.repr(colorspace)} is not read; use 420, 422, 444 or mono")
        layout, siting = _COLORSPACES[colorspace]
        size = _length(fields, "W"), _length(fields, "H")
        full_range = extras.get("COLORRANGE", "LIMITED" if layout.format.is_yuv else "FULL") == "FULL"
        matrix = Matrix.__members__.get(extras.get("MATRIX", "")) or usual_matrix(size)
        aspect = _ratio(fields, "A") or Fraction(1)
        return cls(RawFormat(size, layout), _ratio(fields, "F"), aspect, siting, full_range, matrix)

    def __bytes__(self) -> bytes:
        names = [name for name, (layout, _) in _COLORSPACES.items() if layout == self.raw.layout]
        colorspace = next((name for name in names if _COLORSPACES[name][1] is self.siting), names[0])
        (width, height), rate, aspect = self.raw.size, self.rate or Fraction(0), self.pixel_aspect
        words = [f"W{width} H{height} F{rate.numerator}:{rate.denominator} Ip"]
        words.append(f"A{aspect.numerator}:{aspect.denominator} C{colorspace}")
        words.append(f"XCOLORRANGE={'FULL' if self.full_range else 'LIMITED'}")
        # The format has no field for the matrix. Other readers skip this one.
        if self.raw.layout.format.is_yuv and self.matrix is not usual_matrix(self.raw.size):
            words.append(f"XMATRIX={self.matrix.name}")
        return b"%s %s\n" % (SIGNATURE, " ".join(words).encode())


def _length(fields: dict[str, str], key: str) -> int:
    if not re.fullmatch(r"0*[1-9][0-9]{0,11}", fields.get(key, "")):
        raise ValueError(f"the Y4M header needs a size, as in W640 H480; its {key} is missing or wrong")
    return int(fields[key])


def _ratio(fields: dict[str, str], key: str) -> Fraction | None:
    """None where the header leaves it out or gives it as unknown, with a zero."""
    match = re.fullmatch(r"([0-9]{1,10}(?:\.[0-9]{1,10})?)(?::([0-9]{1,10}))?", fields.get(key, "0"))
    if match:
        above, below = Fraction(match[1]), int(match[2] or 1)
        if not above or not below:
            return None
        ratio = (above / below).limit_denominator(10**6)
        if Fraction(1, 10**5) <= ratio <= 10**5 and ratio.numerator <= _MAX_TERM:
            return ratio
    raise ValueError(f"{reprlib.repr(key + fields[key])} in the Y4M header is not a usable ratio, such as {key}30:1")
