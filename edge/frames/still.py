"""One frame at a camera's best, with how it was taken."""

from dataclasses import dataclass, replace
from datetime import datetime
from fractions import Fraction
from typing import Self

from edge.frames.aspect import in_square_pixels
from edge.frames.density import Density, with_density
from edge.frames.frame import Frame


@dataclass(frozen=True)
class Still:
    """None is what the source does not tell."""

    frame: Frame
    """With memory of its own, and in any pixel format."""
    exposure: float | None = None
    """Milliseconds."""
    gain: float | None = None
    time: datetime | None = None

    def calibrated(self, pixel_size: float | None, streamed: Frame) -> Self:
        """With its density, given micrometres for a pixel of the stream's nominal size.

        A still from another sensor mode may see more of the scene, so nothing is stated for that.
        """
        finest, nominal = (
            in_square_pixels(size, streamed.nominal) for size in (streamed.finest.size, streamed.nominal)
        )
        if not pixel_size or streamed.fault or self.frame.size != finest:
            return self
        across, down = (ratio / Fraction(str(pixel_size)) for ratio in map(Fraction, self.frame.size, nominal))
        return replace(self, frame=with_density(self.frame, Density(across, down, "µm")))
