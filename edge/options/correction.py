"""Corrections of the source's own pixels. In a live graph they hold for every view."""

import re
from dataclasses import dataclass

from edge.options import values
from edge.options.balance import SoftwareBalance
from edge.options.schema import option


def _camera_gamma(value: object) -> str | float | None:
    text = re.sub(r"^(bt|rec)[. -]*709$", "bt709", values.plain_text(value))
    if text in ("auto", "srgb", "bt709", "pi"):
        return None if text == "auto" else text
    try:
        return 1.0 if text == "linear" else values.number(1, 3)(value)
    except ValueError as error:
        raise ValueError(f"{error}, or auto, srgb, bt709, pi or linear") from None


@dataclass(frozen=True)
class CorrectionOptions(SoftwareBalance):
    flat: str | None = option(
        None, values.optional(values.path), "picture of an empty field, to even out shading and dust", "FILE"
    )
    dark: str | None = option(
        None, values.optional(values.path), "picture taken without light, to remove hot pixels and patterns", "FILE"
    )
    camera_gamma: str | float | None = option(
        None,
        _camera_gamma,
        "the curve that a flat, a dark and software gains allow for: srgb, bt709, pi, linear or a number "
        "(default: a Pi camera's own, or the flat's; else srgb, but linear for grey and RGB above 8 bits)",
        "CURVE",
    )
    mend: bool | None = option(
        None, values.boolean, "fill in dead and stuck pixels (default: where grey above 8 bits is shown with a range)"
    )
    chessboard: bool = option(False, values.boolean, "remove the chessboard of an MLX90640's two readings")
