"""The basic types."""

from typing import Any, Literal, NamedTuple

import numpy as np

Image = np.ndarray[Any, np.dtype[Any]]
"""uint8 or uint16, of shape (height, width) or (height, width, 1 to 4)."""
Size = tuple[int, int]
"""(width, height)"""
Denoise = float | Literal["auto"]
"""The deviation of a picture's noise in its own levels, or "auto" to measure it."""
Point = tuple[float, float]
"""(x, y)"""
Rect = tuple[int, int, int, int]
"""(x, y, width, height)"""
Color = tuple[int, int, int]
"""(red, green, blue)"""

ORIGINS = ("resized", "camera", "sharpened")
"""Where a picture's pixels came from: a program or a sensor with no mosaic, a camera, or a camera that sharpens."""
_FAINTEST_CHROMA = 1.0


class Condition(NamedTuple):
    """What the fine method is told about a picture. Deviations are in the picture's own levels."""

    origin: str = ORIGINS[0]
    deviation: float = 0.0
    """Of white noise that is as strong as luma's in the means of 2×2 pixels."""
    chroma: tuple[float, ...] = ()
    """Of chroma's noise in a sample, in the mean of 2×2, and so on, as far as it is to be removed."""

    def scaled(self, factor: float) -> "Condition":
        """With `factor` times the noise, as merging leaves it, and without chroma's if nobody could see that."""
        chroma = tuple(each * factor for each in self.chroma)
        is_seen = len(chroma) > 1 and 2 * chroma[1] >= _FAINTEST_CHROMA
        # In steps, so that a steady source uses the same few networks.
        return Condition(self.origin, round(16 * self.deviation * factor) / 16, chroma if is_seen else ())


def size_of(image: Image) -> Size:
    return image.shape[1], image.shape[0]
