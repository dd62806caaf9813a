"""Where each output sample reads the input, as exact ratios."""

import math
from fractions import Fraction
from typing import NamedTuple

HALF = Fraction(1, 2)


def scaled_length(length: int, factor: float | Fraction) -> int:
    """length × factor, rounded half up, and at least 1. A float counts as the decimal that it prints as."""
    return max(1, math.floor(length * Fraction(str(factor)) + Fraction(1, 2)))


class Axis(NamedTuple):
    """Sample i of `target` reads position start + i·step among `source` samples."""

    source: int
    target: int
    start: Fraction
    step: Fraction
    footprint: Fraction
    """Source pixels for each output pixel: above 1 when shrinking. Only on the corner grid is it not the step."""

    @classmethod
    def on_grid(cls, grid: str, length: int | Fraction, target: int, method: str) -> "Axis":
        source, ratio = math.ceil(length), Fraction(length, target)
        if grid == "center":
            return cls(source, target, ratio / 2 - HALF, ratio, ratio)
        if grid == "corner":
            return cls(source, target, Fraction(0), Fraction(max(length - 1, 0), max(target - 1, 1)), ratio)
        # Nearest rounds, so half a sample less makes it sample and hold.
        return cls(source, target, -HALF if method == "nearest" else Fraction(0), ratio, ratio)

    def zoomed(self, edge: Fraction, extent: Fraction) -> "Axis":
        """The same outputs spread over `extent` of the source, beginning `edge` pixels in."""
        start = edge + (self.start + HALF) * extent - HALF
        return Axis(self.source, self.target, start, self.step * extent, self.footprint * extent)

    def doubled(self, centred: bool) -> "Axis":
        """The same positions, in a source that has been doubled on the center grid or on the origin grid."""
        start = 2 * self.start + (HALF if centred else 0)
        return Axis(2 * self.source, self.target, start, 2 * self.step, 2 * self.footprint)

    @property
    def is_identity(self) -> bool:
        """Whether sample i is simply source sample i."""
        return self.start == 0 and (self.step == 1 or self.target == 1) and self.target <= self.source
