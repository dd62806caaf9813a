"""What a stack takes besides the options of a view."""

import re
import reprlib
from dataclasses import dataclass

from edge.options import values
from edge.options.schema import Options, option

LIVE_FRAMES = 16
"""How many a live source gives, unless it is told."""


def _depth(value: object) -> int:
    if bits := re.fullmatch(r"(8|16)(\.0)?[ -]?(bits?)?", values.plain_text(value)):
        return int(bits[1])
    raise ValueError(f"{reprlib.repr(value)} is not 8 or 16")


@dataclass(frozen=True)
class StackOptions(Options):
    depth: int | None = option(
        None, _depth, "8, or 16 to keep the precision that averaging gains (default: the frames' own)", "BITS"
    )


@dataclass(frozen=True)
class StackRequest(StackOptions):
    """What /stack takes."""

    frames: int = option(LIVE_FRAMES, values.integer(1, 10_000), "how many to stack")
