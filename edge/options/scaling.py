"""The scaling options of every command."""

from dataclasses import dataclass
from typing import Any, Self

from edge.core.checks import GRIDS, MAX_DENOISE, MAX_THREADS, METHODS
from edge.core.types import Denoise, Size
from edge.errors import InputError
from edge.options import values
from edge.options.schema import Options, option

MAX_ZOOM = 32


def _quarter_turns(value: object) -> int:
    degrees = values.integer(-360, 360)(value)
    if degrees % 90:
        raise ValueError(f"{degrees} is not 0, 90, 180 or 270")
    return degrees % 360


def _zoom(value: object) -> float:
    return values.number(1, MAX_ZOOM)(values.factor(value))


def _denoise(value: object) -> Denoise:
    if values.plain_text(value) == "auto":
        return "auto"
    try:
        return values.number(0, MAX_DENOISE)(value)
    except ValueError as error:
        raise ValueError(f"{error}, or auto") from None


@dataclass(frozen=True)
class ScaleOptions(Options):
    """Applied in this order: roi, rotate, flips, zoom, then scale or size."""

    scale: tuple[float, float] = option(
        (2.0, 2.0), values.factors, "factor: 2, 1.5, 150%, or 2x3 for each axis (default 2)", "FACTOR"
    )
    size: tuple[int | None, int | None] | None = option(
        None, values.open_size, "output size, instead of a factor; 1920x keeps the aspect ratio", "WxH"
    )
    method: str = option("sharp", values.choice(METHODS), f"{', '.join(METHODS)} (default sharp)", "M")
    grid: str = option("center", values.choice(GRIDS), f"sampling grid: {', '.join(GRIDS)} (default center)", "G")
    a: float = option(-0.5, values.number(-1, 1), "Keys' parameter for bicubic (default -0.5)", "A")
    antialias: bool = option(True, values.boolean, "widen the kernel when shrinking (default on)")
    crossed: bool = option(False, values.boolean, "swap DCCI's two blending weights, as some implementations do")
    overshoot: bool | None = option(
        None,
        values.boolean,
        "let a result pass the range of the pixels around it (default on, but off for deep grey with a colour map, "
        "a range or --temperature)",
    )
    denoise: Denoise = option(
        0.0, _denoise, "for fine: the deviation of the noise to remove, in levels, or auto (default 0)", "N"
    )
    roi: tuple[int, int, int, int] | None = option(None, values.region, "use only this part of the input", "X,Y,W,H")
    rotate: int = option(0, _quarter_turns, "turn clockwise by 90, 180 or 270", "DEGREES")
    hflip: bool = option(False, values.boolean, "mirror left and right")
    vflip: bool = option(False, values.boolean, "mirror top and bottom")
    zoom: float = option(1.0, _zoom, f"magnify the view by 1 to {MAX_ZOOM}, at the same output size", "FACTOR")
    center: tuple[float, ...] = option(
        (0.5, 0.5), values.numbers(2, 0, 1, "0.5,0.5"), "middle of the zoomed view, from 0,0 to 1,1", "X,Y"
    )
    tile: Size | None = option(None, values.size, "tile size; never changes the result", "WxH")
    threads: int | None = option(None, values.integer(1, MAX_THREADS), "threads (default: one for each core)", "N")

    def _with(self, parsed: dict[str, Any]) -> Self:
        if "scale" in parsed:
            if "size" in parsed:
                raise InputError("give either scale or size, not both")
            parsed["size"] = None
        return super()._with(parsed)
