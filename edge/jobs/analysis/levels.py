"""Which sample values an image holds: minimum, maximum, mean and histogram."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from edge.core.coding import Coding
from edge.core.types import Color, Image

Span = tuple[int, int]
"""The lowest and highest level that a picture or histogram shows."""

_BINS = 256
_STRIP_SAMPLES = 1 << 18
_PAPER = 245


class ChannelStatistics(NamedTuple):
    minimum: float
    maximum: float
    mean: float
    counts: NDArray[np.int64]
    """How many samples have each level."""
    span: Span
    """All of 8 bits. Of 16, only what is used: a thermal frame may fill a hundredth of the range."""
    dead: int | None = None
    """Only of a signed image: how many samples are not finite, and so left out."""

    @classmethod
    def of(cls, image: Image) -> Self:
        """A signed image must have a finite sample."""
        if image.dtype.kind == "u":
            counts = _counts(image)
            low, high = np.flatnonzero(counts)[[0, -1]].tolist()
            span = (0, _BINS - 1) if len(counts) == _BINS else (low, max(low + 1, high))
            return cls(low, high, int(counts @ np.arange(len(counts))) / image.size, counts, span)
        alive = image[np.isfinite(image)]
        low, high = alive.min().item(), alive.max().item()
        top = max(high - low, 1) if isinstance(low, int) else 65535  # Whole numbers must not leave gaps.
        counts = _counts(Coding.spanning(alive, 0, top).levels(alive))
        return cls(low, high, float(alive.mean(dtype=np.float64)), counts, (0, top), image.size - alive.size)

    def figures(self) -> dict[str, float]:
        figures = {"min": self.minimum, "max": self.maximum, "mean": self.mean}
        return figures if self.dead is None else {**figures, "dead": self.dead}

    def cells(self) -> list[str]:
        return [f"{self.minimum:g}", f"{self.maximum:g}", format(self.mean, ".2f" if self.dead is None else "g")]


def _counts(levels: Image) -> NDArray[np.int64]:
    """In strips, because bincount widens every sample to 64 bits."""
    counts = np.zeros(256**levels.itemsize, np.int64)
    for strip in np.array_split(levels, -(-levels.size // _STRIP_SAMPLES)):
        counts += np.bincount(strip.ravel(), minlength=len(counts))
    return counts


def draw_histogram(counts: NDArray[np.int64], span: Span, size: tuple[int, int], color: Color) -> Image:
    """An RGB bar chart. Levels outside the span count towards its ends."""
    (low, high), (width, height) = span, size
    bin_width = -(-(high - low + 1) // min(_BINS, width))
    bars = np.bincount((np.arange(len(counts)).clip(low, high) - low) // bin_width, counts)
    # Clipped blacks or whites would flatten the rest, so the end bars may run off the top.
    tallest = bars[1:-1].max(initial=0) or bars.max()
    columns = np.ceil(bars * height / tallest)[np.arange(width) * len(bars) // width]
    filled = np.arange(height, 0, -1)[:, np.newaxis] <= columns
    return np.where(filled[..., np.newaxis], color, _PAPER).astype(np.uint8)
