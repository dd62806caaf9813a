"""The one table of what a view can do. Every command that scales, and `edge.View`, takes all of it."""

from dataclasses import dataclass, replace
from typing import Self

from edge.core.checks import METHODS, Size
from edge.options import values
from edge.options.scaling import ScaleOptions
from edge.options.schema import option
from edge.options.tone import ToneOptions


def _rival(value: object) -> str | None:
    method = values.choice(("none", *METHODS))(value)
    return None if method == "none" else method


@dataclass(frozen=True)
class ViewOptions(ToneOptions, ScaleOptions):
    rival: str | None = option(None, _rival, "compare with this method in the right half (default none)", "M")

    def turned_to(self, rotate: int) -> Self:
        """With another rotation, and the output on its side if need be, so that the picture keeps its shape."""
        if (rotate - self.rotate) % 180 == 0:
            return replace(self, rotate=rotate)
        return replace(self, rotate=rotate, scale=self.scale[::-1], size=self.size and self.size[::-1])

    def pixels_to_fill(self, area: Size, frame_size: Size) -> Size:
        """`pixels_needed` for an output that is as large as fits in `area`."""
        width, height = self.view_size(frame_size)
        size = (area[0], None) if area[0] * height <= area[1] * width else (None, area[1])
        return replace(self, size=size).pixels_needed(frame_size)
