"""What is drawn into the picture, and the size of what it shows."""

import re
import reprlib
import unicodedata
from contextlib import suppress
from dataclasses import dataclass

from edge.options import values
from edge.options.schema import Options, option

_MICROMETRES = {
    name: length
    for length, names in {
        1e-3: "nm nanometre nanometer",
        1: "um μm μ micron micrometre micrometer",
        1e3: "mm millimetre millimeter",
        1e4: "cm centimetre centimeter",
        25400: "in inch inches",
        1e6: "m metre meter",
    }.items()
    for name in names.split()
}

LONGEST_CAPTION = 120
# They would make a caption read otherwise in a log or a page than it was typed.
_OVERRIDING_DIRECTIONS = "LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"


def length(value: object) -> float:
    """In micrometres, which a bare number also is."""
    parts = re.fullmatch(r"(.*?)\s*(?:([a-zμ]+)\.?)?(\s*(/|per)\s*(px|pixel))?", values.plain_text(value), re.DOTALL)
    if parts and (readings := values.two_readings(parts[1])):
        raise ValueError(f"{reprlib.repr(value)} may mean {' or '.join(readings)}; write it without the comma")
    with suppress(ValueError, KeyError):
        if parts:
            size = _MICROMETRES[re.sub("(?<=tre|ter|ron)s$", "", parts[2] or "um")]
            return values.number(1e-6, 1e9)(values.number(0, 1e12)(parts[1]) * size)
    raise ValueError(f"{reprlib.repr(value)} is not a length above 0, such as 0.65um, 80nm or 1.2mm")


def caption_text(value: object) -> str | None:
    """Kept as it was typed, so "none" is a caption too. An empty one is no caption."""
    if not isinstance(value, str | None):
        raise ValueError(f"{reprlib.repr(value)} is not text; put it in quotes")
    if len(text := (value or "").strip()) > LONGEST_CAPTION:
        raise ValueError(f"a caption has at most {LONGEST_CAPTION} characters, and this has {len(text)}")
    for letter in text:
        kind = unicodedata.category(letter)
        if kind == "Cs":
            raise ValueError("the caption is not valid text; write it in UTF-8")
        if kind in ("Cc", "Zl", "Zp") or unicodedata.bidirectional(letter) in _OVERRIDING_DIRECTIONS:
            raise ValueError(f"a caption is one line of text, without the control character U+{ord(letter):04X}")
    return text or None


@dataclass(frozen=True)
class MarkOptions(Options):
    """Marks are drawn last, in the picture's own pixels."""

    pixel_size: float | None = option(
        None, values.optional(length), "length in the scene of one source pixel: 0.65um, 80nm or 1.2mm", "LENGTH"
    )
    scale_bar: bool = option(True, values.boolean, "with --pixel-size, draw a scale bar (default on)")
    legend: bool = option(
        False, values.boolean, "draw a grey frame's colour bar, and with --temperature its hottest and coldest points"
    )
    crosshair: bool = option(False, values.boolean, "mark the middle of the picture")
    peaking: bool = option(False, values.boolean, "colour the edges that are in focus")
    timestamp: bool = option(False, values.boolean, "write the time into the picture, recordings and stills")
    caption: str | None = option(
        None, caption_text, "write this text into the picture; an empty one removes it", "TEXT"
    )

    @property
    def marks(self) -> tuple[str, ...]:
        """The names of those that are on."""
        names = "peaking", "crosshair", "legend", "timestamp", "caption", *["scale_bar"] * bool(self.pixel_size)
        return tuple(name for name in names if getattr(self, name))
