"""Where each output sample reads the input, as exact ratios."""

from fractions import Fraction
from typing import NamedTuple

HALF = Fraction(1, 2)


class Axis(NamedTuple):
    """Sample i of `target` reads position start + i·step among `source` samples."""

    source: int
    target: int
    start: Fraction
    step: Fraction

    @classmethod
    def on_grid(cls, grid: str, source: int, target: int, method: str) -> "Axis":
        step = Fraction(source, target)
        if grid == "center":
            return cls(source, target, step / 2 - HALF, step)
        if grid == "corner":
            return cls(source, target, Fraction(0), Fraction(source - 1, target - 1) if target > 1 else step)
        # Nearest rounds, so half a sample less makes it sample and hold.
        return cls(source, target, -HALF if method == "nearest" else Fraction(0), step)

    def zoomed(self, edge: Fraction, extent: Fraction) -> "Axis":
        """The same outputs spread over `extent` of the source, beginning `edge` pixels in."""
        return self._replace(start=edge + (self.start + HALF) * extent - HALF, step=self.step * extent)
