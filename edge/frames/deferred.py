"""Frames whose pixels are made, or decoded, only if somebody reads them.

`dataclasses.replace` reads them. `relabeled` does not.
"""

import threading
from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any, Protocol, Self

from edge.core.types import Image, Size
from edge.frames.frame import Frame

Pixels = tuple[Image, ...]


class CodedPicture(Protocol):
    """A JPEG that has not been decoded yet. Safe from any thread."""

    @property
    def is_damaged(self) -> bool:
        """Known once it has been read. It then answers with the last whole picture before it."""

    @property
    def reduced_sizes(self) -> Sequence[Size]:
        """Those at which it decodes more cheaply than at its own, the smallest first."""

    def planes(self, frame: Frame) -> Pixels:
        """In that frame's size, format and depth."""

    def original(self, frame: Frame) -> bytes | None: ...


class DeferredFrame(Frame):
    """Reading `planes` makes them, once, from any thread. Reading `size` or anything else does not."""

    _size: Size
    _signed: bool
    _make: Callable[[Frame], Pixels]
    _picture: CodedPicture | None = None
    _holds_origin = False
    """Made from another frame, which may be a camera's memory. A copy must not wait to be read."""

    @classmethod
    def like(cls, model: Frame, size: Size, make: Callable[[], Pixels]) -> Self:
        """Described as `model` is, but for its size, and with nothing finer."""
        making, made = threading.Lock(), list[Pixels]()

        def once(_: Frame) -> Pixels:
            with making:
                if not made:
                    made.append(make())
            return made[0]

        return cls._described(model, _size=size, _make=once)

    @classmethod
    def coded(cls, model: Frame, picture: CodedPicture) -> Self:
        """Described as `model` is, with nothing finer."""
        return cls._described(model, _size=model.size, _make=picture.planes, _picture=picture)

    @classmethod
    def _described(cls, model: Frame, **hidden: object) -> Self:
        frame = object.__new__(cls)
        labels = {name: getattr(model, name) for name in cls.__dataclass_fields__ if name != "planes"}
        vars(frame).update(labels, finer=None, _signed=model.signed, **hidden)
        return frame

    @property
    def size(self) -> Size:
        return super().size if "planes" in vars(self) else self._size

    @property
    def signed(self) -> bool:
        return super().signed if "planes" in vars(self) else self._signed

    def copy(self) -> Self:
        if "planes" in vars(self) or self._holds_origin:
            return super().copy()
        return self.like(self, self._size, lambda: tuple(plane.copy() for plane in self.planes))

    def __reduce__(self) -> tuple[object, ...]:
        return Frame, tuple(getattr(self, name) for name in self.__dataclass_fields__)

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            if name != "planes":
                raise AttributeError(name)
            return self._make(self)


class _TransformedPicture:
    def __init__(self, picture: CodedPicture, transform: Callable[[Frame], Frame]) -> None:
        self._picture, self._transform, self._lock = picture, transform, threading.Lock()
        self._made: dict[object, Pixels] = {}

    @property
    def is_damaged(self) -> bool:
        return self._picture.is_damaged

    @property
    def reduced_sizes(self) -> Sequence[Size]:
        return self._picture.reduced_sizes

    def planes(self, frame: Frame) -> Pixels:
        with self._lock:
            if (key := (frame.size, frame.format, frame.bits)) not in self._made:
                self._made[key] = self._transform(relabeled(frame, planes=self._picture.planes(frame))).planes
            return self._made[key]

    def original(self, frame: Frame) -> None:
        return None


def transformed(frame: Frame, transform: Callable[[Frame], Frame]) -> Frame:
    """With the planes that `transform` gives, once they are read, and nothing finer. A JPEG still decodes small."""
    if picture := _picture_of(frame):
        return DeferredFrame.coded(frame, _TransformedPicture(picture, transform))
    return relabeled(DeferredFrame.like(frame, frame.size, lambda: transform(frame).planes), _holds_origin=True)


def relabeled(frame: Frame, **changes: Any) -> Frame:
    """As `dataclasses.replace`, for anything but the planes. A deferred frame stays so, and keeps its JPEG."""
    result = object.__new__(type(frame))
    vars(result).update(vars(frame), **changes)
    return result


def is_coded(frame: Frame) -> bool:
    """Such a frame is decoded into whatever `format` and `bits` it is relabeled with."""
    return _picture_of(frame) is not None


def decoded(frame: Frame) -> Frame | None:
    """A plain frame in place of a coded one, or None if that proves to be damaged. Any other is returned as it is."""
    if not (picture := _picture_of(frame)):
        return frame
    plain = Frame(*(getattr(frame, field.name) for field in fields(Frame)))
    return None if picture.is_damaged else plain


def original_jpeg(frame: Frame) -> bytes | None:
    """The JPEG as it came, if any client would show this very picture from it. Missing Huffman tables are added.

    It makes no pixels, but the first call checks the JPEG for damage, so keep it off the event loop.
    """
    picture = _picture_of(frame)
    return picture.original(frame) if picture else None


def coarser_streams(frame: Frame) -> list[Frame]:
    """A coded colour frame decoded smaller, the smallest first, each with the frame as its `finer`.

    Grey has none, since it may hold measurements, and a mean would hide a hot spot.
    """
    picture = _picture_of(frame)
    sizes = picture.reduced_sizes if picture and not frame.format.is_grey else ()
    return [
        relabeled(frame, _size=size, finer=frame, nominal_size=frame.nominal) for size in sizes if size < frame.size
    ]


def _picture_of(frame: Frame) -> CodedPicture | None:
    return frame._picture if isinstance(frame, DeferredFrame) else None
