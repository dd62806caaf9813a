"""How many views there may be, and how large."""

import math
from dataclasses import dataclass

from edge.core.types import Size
from edge.errors import InputError
from edge.frames.frame import Frame
from edge.live.params import ViewParams


@dataclass(frozen=True)
class Limits:
    views: int = 0
    """Besides the shared one."""
    megapixels: float = math.inf
    """Of any one output, and of those views together."""
    side: float = math.inf
    memory: float = math.inf
    """In bytes, for all views and their encoders."""

    def checked_size(self, params: ViewParams, frame: Frame) -> Size:
        """Raises ValueError if the view does not suit frames like this one."""
        width, height = params.output_size(frame)
        if width * height > self.megapixels * 1e6 or max(width, height) > self.side:
            raise InputError(
                f"an output of {width}x{height} is over the limit of {self.megapixels:g} megapixels and {self.side} "
                "pixels a side: choose a smaller size or scale, or start with a higher max_megapixels"
            )
        return width, height

    def problem(self, params: ViewParams, frame: Frame) -> str | None:
        try:
            self.checked_size(params, frame)
        except ValueError as error:
            return str(error)
        return None
