"""Float images, and the rule that the nearest border pixel repeats outside them."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def extend(image: Floats, margin: int) -> Floats:
    return np.pad(image, [(margin, margin)] * 2 + [(0, 0)] * (image.ndim - 2), mode="edge")
