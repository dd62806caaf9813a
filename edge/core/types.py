"""The basic types."""

from typing import Any, Literal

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


def size_of(image: Image) -> Size:
    return image.shape[1], image.shape[0]
