"""How grey frames are shown."""

from dataclasses import dataclass

from edge.options import values
from edge.options.schema import Options, option

COLORMAPS = ("gray", "black-hot", "inferno", "magma", "plasma", "viridis", "turbo", "jet", "hot")


def _range(value: object) -> str | tuple[float, ...]:
    if values.plain_text(value).isalpha():
        return values.choice(("auto", "full"))(value)
    low, high = values.numbers(2, 0, 65535, "29000,31000")(value)
    if low >= high:
        raise ValueError(f"the low end, {low:g}, must be below the high end, {high:g}")
    return low, high


@dataclass(frozen=True)
class ToneOptions(Options):
    """These apply to grey frames, after scaling. With neither, a file's levels stay as they are."""

    range: str | tuple[float, ...] | None = option(
        None, _range, "levels of a grey frame to show: auto, full or LOW,HIGH (live, auto above 8 bits)", "RANGE"
    )
    colormap: str | None = option(None, values.choice(COLORMAPS), f"for grey frames: {', '.join(COLORMAPS)}", "MAP")
