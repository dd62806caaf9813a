"""Corrections of the source's own pixels. In a live graph they hold for every view."""

from dataclasses import dataclass

from edge.options import values
from edge.options.schema import Options, option


@dataclass(frozen=True)
class CorrectionOptions(Options):
    flat: str | None = option(
        None, values.optional(values.string), "picture of an empty field, to even out shading and dust", "FILE"
    )
    dark: str | None = option(
        None, values.optional(values.string), "picture taken without light, to remove hot pixels and patterns", "FILE"
    )
    mend: bool | None = option(
        None, values.boolean, "fill in dead pixels (default: where a range or colour map shows grey above 8 bits)"
    )
    chessboard: bool = option(False, values.boolean, "remove the chessboard of an MLX90640's two readings")
