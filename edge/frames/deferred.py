"""A frame whose pixels are made only if somebody reads them."""

import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Self

from edge.core.types import Image, Size
from edge.frames.frame import Frame

Pixels = tuple[Image, ...]


class DeferredFrame(Frame):
    """Reading `planes` makes them, once, from any thread. Reading `size` or anything else does not."""

    _size: Size
    _signed: bool
    _make: Callable[[], Pixels]
    _making: threading.Lock

    @classmethod
    def like(cls, model: Frame, size: Size, make: Callable[[], Pixels]) -> Self:
        """Described as `model` is, but for its size, and with nothing finer."""
        frame = object.__new__(cls)
        vars(frame).update(vars(model), finer=None, _size=size, _make=make, _making=threading.Lock())
        vars(frame)["_signed"] = model.signed
        vars(frame).pop("planes", None)
        return frame

    @property
    def size(self) -> Size:
        return super().size if "planes" in vars(self) else self._size

    @property
    def signed(self) -> bool:
        return super().signed if "planes" in vars(self) else self._signed

    def copy(self) -> Self:
        if "planes" in vars(self):
            return super().copy()
        return self.like(self, self._size, self._make)

    def __reduce__(self) -> tuple[object, ...]:
        return Frame, tuple(getattr(self, name) for name in self.__dataclass_fields__)

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            if name != "planes":
                raise AttributeError(name)
            with self._making:
                if "planes" not in vars(self):
                    vars(self)["planes"] = self._make()
            return self.planes
