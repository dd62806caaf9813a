"""Frame memory that is reused as soon as the last view of it is gone, so nobody has to release it by hand."""

import math
import mmap
import weakref
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_SPARE_BUFFERS = 12


def lend(memory: bytearray | memoryview | mmap.mmap, on_return: Callable[[], object]) -> NDArray[np.uint8]:
    """Wrap memory as a flat array. `on_return` runs once, on any thread, when the array and all its views are gone."""
    array = np.frombuffer(memory, np.uint8)
    weakref.finalize(array, on_return)
    return array


class BufferPool:
    """Hands out uninitialised arrays. A steady stream allocates nothing after its first few frames."""

    def __init__(self) -> None:
        self._spare: deque[bytearray] = deque(maxlen=_SPARE_BUFFERS)

    def take(self, shape: tuple[int, ...], dtype: DTypeLike = np.uint8) -> NDArray[Any]:
        memory = self._find(math.prod(shape) * np.dtype(dtype).itemsize)
        return lend(memory, lambda: self._spare.append(memory)).view(dtype).reshape(shape)

    def _find(self, size: int) -> bytearray:
        # Finalisers append from other threads, so the deque is rotated, never iterated.
        for _ in range(len(self._spare)):
            try:
                memory = self._spare.popleft()
            except IndexError:
                break
            if len(memory) == size:
                return memory
            self._spare.append(memory)
        return bytearray(size)
