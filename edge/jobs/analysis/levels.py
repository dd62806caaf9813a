"""Which sample values an image holds: minimum, maximum, mean and histogram."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge.core.coding import Coding
from edge.core.types import Image

Color = tuple[int, int, int]
Span = tuple[int, int]
"""The lowest and highest level that a picture or histogram shows."""

_BINS = 256
_STRIP_SAMPLES = 1 << 18
_PAPER = 245


@dataclass(frozen=True)
class Levels:
    counts: NDArray[np.int64]
    """How many samples have each value of their type."""

    @classmethod
    def of(cls, image: Image) -> "Levels":
        # In strips, because bincount widens every sample to 64 bits.
        strips = np.array_split(image, -(-image.size // _STRIP_SAMPLES))
        counts = np.zeros(256**image.itemsize, np.int64)
        for strip in strips:
            counts += np.bincount(strip.ravel(), minlength=len(counts))
        return cls(counts)

    @property
    def minimum(self) -> int:
        return int(np.flatnonzero(self.counts)[0])

    @property
    def maximum(self) -> int:
        return int(np.flatnonzero(self.counts)[-1])

    @property
    def mean(self) -> float:
        return int(self.counts @ np.arange(len(self.counts))) / int(self.counts.sum())

    def figures(self) -> dict[str, float]:
        return {"min": self.minimum, "max": self.maximum, "mean": self.mean}

    def cells(self) -> list[str]:
        return [str(self.minimum), str(self.maximum), f"{self.mean:.2f}"]

    def chart(self) -> tuple["Levels", Span, list[str]]:
        """What a histogram draws, over which span, and the labels of its ends."""
        span = useful_span([self])
        return self, span, [str(end) for end in span]


class Values:
    """The same for a signed image, which must have a finite sample. The others are dead, and left out."""

    def __init__(self, image: Image) -> None:
        self._alive = image[np.isfinite(image)]
        self.dead = image.size - self._alive.size
        self._ends = self._alive.min().item(), self._alive.max().item()

    def figures(self) -> dict[str, float]:
        mean = float(self._alive.mean(dtype=np.float64))
        return {"min": self._ends[0], "max": self._ends[1], "mean": mean, "dead": self.dead}

    def cells(self) -> list[str]:
        return [f"{self.figures()[key]:.6g}" for key in ("min", "max", "mean")]

    def chart(self) -> tuple[Levels, Span, list[str]]:
        low, high = self._ends
        top = max(high - low, 1) if isinstance(low, int) else 65535  # Whole numbers must not leave gaps.
        return Levels.of(Coding.spanning(self._alive, 0, top).levels(self._alive)), (0, top), self.cells()[:2]


def useful_span(channels: Sequence[Levels]) -> Span:
    """All of 8 bits. Of 16, only what is used: a thermal frame may fill a hundredth of the range."""
    if len(channels[0].counts) == _BINS:
        return 0, _BINS - 1
    low = min(levels.minimum for levels in channels)
    return low, max(low + 1, *(levels.maximum for levels in channels))


def draw_histogram(levels: Levels, span: Span, size: tuple[int, int], color: Color) -> Image:
    """An RGB bar chart. Levels outside the span count towards its ends."""
    (low, high), (width, height) = span, size
    bin_width = -(-(high - low + 1) // min(_BINS, width))
    bars = np.bincount((np.arange(len(levels.counts)).clip(low, high) - low) // bin_width, levels.counts)
    # Clipped blacks or whites would flatten the rest, so the end bars may run off the top.
    tallest = bars[1:-1].max(initial=0) or bars.max()
    columns = np.ceil(bars * height / tallest)[np.arange(width) * len(bars) // width]
    filled = np.arange(height, 0, -1)[:, np.newaxis] <= columns
    return np.where(filled[..., np.newaxis], color, _PAPER).astype(np.uint8)
