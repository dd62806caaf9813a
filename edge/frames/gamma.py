"""A camera's gamma curve as a list of points, which is how libcamera's tuning files give it."""

from itertools import pairwise
from typing import NamedTuple, Self

FULL_SCALE = 65535


class GammaCurve(NamedTuple):
    """Both run up to FULL_SCALE, and the curve is straight between its points."""

    light: tuple[float, ...]
    levels: tuple[float, ...]

    @classmethod
    def from_numbers(cls, numbers: object) -> Self | None:
        """From a list of light and level in turn. None unless they make a rising curve."""
        try:
            values = tuple(map(float, numbers)) if isinstance(numbers, list) else ()
        except (TypeError, ValueError):
            return None
        light, levels = values[::2], values[1::2]
        if len(light) != len(levels) or not all(0 <= value <= FULL_SCALE + 1 for value in values):
            return None
        rises = all(a < b for a, b in pairwise(light)) and all(a <= b for a, b in pairwise(levels))
        return cls(light, levels) if rises and len(set(levels)) > 1 else None

    def __str__(self) -> str:
        return " ".join(f"{light:.17g} {level:.17g}" for light, level in zip(*self, strict=True))


PI_GAMMA = GammaCurve(
    (*range(0, 16384, 1024), *range(16384, 32768, 2048), *range(32768, 65536, 4096), FULL_SCALE),
    (
        *(0, 5040, 9338, 12356, 15312, 18051, 20790, 23193, 25744, 27942, 30035, 32005, 33975, 35815, 37600, 39168),
        *(40642, 43379, 45749, 47753, 49621, 51253, 52698, 53796),
        *(54876, 57012, 58656, 59954, 61183, 62355, 63419, 64476, FULL_SCALE),
    ),
)
"""That of the usual tunings for Raspberry Pi's cameras."""
