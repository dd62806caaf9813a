"""What the correction stage has found in a grey frame, for the views and measurements after it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool_]


class Defects(NamedTuple):
    rows: range
    """Those that show the scene, and no telemetry. None do, if no pixel is a number."""
    gaps: Mask | None = None
    """Where NaN or infinity has been filled in."""
    mended: int = 0
    """How many pixels have been filled in, the gaps among them."""
    telemetry_rows: int = 0
    dead: Mask | None = None
    """Where mending has filled in a pixel, the gaps among them."""

    def scene(self, window: tuple[slice, slice]) -> tuple[slice, slice] | None:
        """What is left of the window without telemetry."""
        top, bottom = max(window[0].start, self.rows.start), min(window[0].stop, self.rows.stop)
        return (slice(top, bottom), window[1]) if top < bottom else None
