"""Planes of whole cells, and running a kernel over one tile by tile."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from edge.core.backends import Backend
from edge.core.definitions.fixedpoint import CELL, Box
from edge.core.definitions.integers import Integers
from edge.core.types import Size
from edge.core.workers import core_count, share

# The pixels of a tile: enough to be worth waking a thread for, or few enough to keep NumPy's arrays small.
_SHARED_TILE = 64_000
_NUMPY_TILE = 16_000
_LINE = 64


def padded(size: Size) -> Size:
    return size[0] + -size[0] % CELL[0], size[1] + -size[1] % CELL[1]


def aligned_planes(count: int, size: Size, dtype: DTypeLike) -> list[Integers]:
    """Planes of zeros that begin on a cache line, and lie together, so that they can have large pages."""
    width, height = padded(size)
    length = width * height * np.dtype(dtype).itemsize
    spacing = length + 5 * _LINE  # Not a multiple of the cache's period.
    memory = np.zeros(count * spacing + _LINE, np.uint8)
    starts = range(-memory.ctypes.data % _LINE, count * spacing, spacing)
    return [memory[start : start + length].view(dtype).reshape(height, width) for start in starts]


class TileScheduler:
    """The kernels, and how their work is split. Neither changes a result."""

    def __init__(self, tile: Size | None = None, threads: int | None = None) -> None:
        backend = Backend()
        self.kernels = backend.kernels
        self.tile, self.threads = tile, threads or core_count()
        self._pixels = _NUMPY_TILE if not backend.is_native else _SHARED_TILE if self.threads > 1 else None

    def run(self, work: Callable[[Box], Any], plane: Integers) -> None:
        boxes = _boxes(plane.shape, self.tile, self._pixels or plane.size)
        if self.threads > 1 and len(boxes) > 1:
            share(work, boxes, min(self.threads, len(boxes)))
        else:
            for box in boxes:
                work(box)


@lru_cache(maxsize=32)
def _boxes(shape: tuple[int, int], tile: Size | None, pixels: int) -> list[Box]:
    height, width = shape
    across, down = padded(tile or (width, max(1, pixels // width)))
    return [
        (x, y, min(x + across, width), min(y + down, height))
        for y in range(0, height, down)
        for x in range(0, width, across)
    ]
