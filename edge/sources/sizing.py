"""The size of the stream that a camera gives beside its finest."""

import contextlib
import math
from collections.abc import Callable

from edge.core.types import Size

Shown = Callable[[Size], Size]
"""For a nominal size, the pixels across and down that the whole frame needs for the usual view at a zoom of 1.

It may raise ValueError. It goes to a camera's process, so it must pickle.
"""

# Within what a Pi's image processor can shrink to.
_SMALLEST_SIDE, _GREATEST_SHRINK = 64, 8


def usual_size(nominal: Size, finest: Size, shown: Shown | None) -> Size:
    """Even, and no larger than `finest` on either side."""
    wanted = nominal
    with contextlib.suppress(ValueError):
        wanted = shown(nominal) if shown else nominal
    width, height = (
        min(2 * math.ceil(max(side, _SMALLEST_SIDE, most / _GREATEST_SHRINK if shown else 0) / 2), most)
        for side, most in zip(wanted, finest, strict=True)
    )
    return width, height
