"""A sine made of additions and multiplications, which give the same bits everywhere. The system's does not."""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_TAYLOR_TERMS = [(-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(8))]


def sin_pi(x: Floats) -> Floats:
    """sin(π·x), to about 1e-11."""
    whole = np.rint(x)
    angle = (x - whole) * math.pi
    square, series = angle * angle, np.full_like(angle, _TAYLOR_TERMS[0])
    for term in _TAYLOR_TERMS[1:]:
        series *= square
        series += term
    sign: Floats = 1.0 - 2.0 * (whole.astype(np.int64) & 1)
    return series * angle * sign
