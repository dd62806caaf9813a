"""How bright and how colourful frames are shown, and what grey values stand for."""

import re
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from edge.core.coding import Coding
from edge.errors import InputError
from edge.frames.units import TEMPERATURE_UNITS
from edge.options import values
from edge.options.schema import Options, normal_key, option

COLORMAPS = ("gray", "black-hot", "iron", "inferno", "magma", "plasma", "viridis", "turbo", "jet", "hot")

_LARGEST_SAMPLE = 3e38
_DEGREES = re.compile("(?i)[°º] ?c|℃|[°º]")


def _temperature(value: object) -> Coding:
    if values.plain_text(value).isalpha():
        return TEMPERATURE_UNITS[values.choice(tuple(TEMPERATURE_UNITS))(value)]
    gain, offset = values.pair(value)
    if not (1e-9 <= gain <= 1e9 and abs(offset) <= 1e9):
        expected = "a unit such as centikelvin, nor GAIN,OFFSET with a gain above 0, such as 1/64,-273.15"
        raise ValueError(f"{reprlib.repr(value)} is not {expected}")
    return Coding(offset, gain)


def _range(value: object) -> str | tuple[float, ...]:
    if values.plain_text(value).isalpha():
        return values.choice(("auto", "full"))(value)
    low, high = values.pair(value if isinstance(value, list | tuple) else _DEGREES.sub("", str(value)))
    if not abs(low) + abs(high) < _LARGEST_SAMPLE:
        raise ValueError(f"{reprlib.repr(value)} is not auto, full, or 2 numbers such as 29000,31000 or -5,37.5")
    if low >= high:
        raise ValueError(f"the low end, {low:g}, must be below the high end, {high:g}")
    return low, high


@dataclass(frozen=True)
class ToneOptions(Options):
    """Without a range, a gamma or a colour map, a file's levels stay as they are."""

    range: str | tuple[float, ...] | None = option(
        None,
        values.optional(_range),
        "what becomes black and white: auto, full or LOW,HIGH. Colour counts from 0 to 255, and grey in its own values,"
        " or in degrees with --temperature (live, auto for grey above 8 bits)",
        "RANGE",
    )
    gamma: float = option(1.0, values.number(0.1, 10), "above 1, brighter shadows (default 1)", "G")
    saturation: float = option(1.0, values.number(0, 4), "above 1, stronger colours; 0 is grey (default 1)", "S")
    colormap: str | None = option(
        None, values.optional(values.choice(COLORMAPS)), f"for grey frames: {', '.join(COLORMAPS)}", "MAP"
    )
    temperature: Coding | None = option(
        None,
        values.optional(_temperature),
        f"what grey samples stand for: {', '.join(TEMPERATURE_UNITS)}, or GAIN,OFFSET to Celsius",
        "UNIT",
    )

    def updated(self, values: Mapping[str, object]) -> Self:
        result = super().updated(values)
        for key, value in values.items():
            if normal_key(key) == "range" and _DEGREES.search(str(value)) and not result.temperature:
                raise InputError(
                    f"{key}: {reprlib.repr(value)} is in degrees, which needs --temperature or its setting beside it"
                )
        return result

    @property
    def unit(self) -> str:
        """Of `range`."""
        return "°C" if self.temperature else ""

    @property
    def calibration(self) -> Coding:
        """From samples to the units that `range` is in."""
        return self.temperature or Coding()
