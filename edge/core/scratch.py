"""Working memory that each thread keeps from one tile to the next."""

import math
import threading

import numpy as np

from edge.core.types import Image

Box = tuple[int, int, int, int]
"""Left, top, right and bottom; the last two lie just outside."""

OWN_SLOT = 2
"""For use within a stage. Slots 0 and 1 take turns to hold what passes between stages."""
# A one-off giant is not worth keeping.
_MOST_KEPT_BYTES = 1 << 23


class _Scratch(threading.local):
    def __init__(self) -> None:
        self._memory: dict[int, bytearray] = {}

    def take(self, slot: int, box: Box, like: Image) -> Image:
        shape = (box[3] - box[1], box[2] - box[0], *like.shape[2:])
        size = math.prod(shape) * like.itemsize
        memory = self._memory.get(slot, b"")
        if len(memory) < size:
            memory = bytearray(size)
            if size <= _MOST_KEPT_BYTES:
                self._memory[slot] = memory
        return np.ndarray(shape, like.dtype, memory)


scratch = _Scratch()
