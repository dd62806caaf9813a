"""Pixels, with what is needed to show them correctly."""

from dataclasses import dataclass, replace
from typing import Self

from edge.core.types import Image, Size
from edge.frames.buffers import BufferPool
from edge.frames.formats import SIGNED_TYPES, Matrix, PixelFormat, Siting, sample_type


@dataclass(frozen=True, eq=False)
class Planes:
    """They may have any strides, stay valid while referenced, and are not written to once handed on."""

    planes: tuple[Image, ...]
    format: PixelFormat
    bits: int = 8
    """Significant bits, counted from the lowest. Planes are uint16 above 8, unless the frame is `signed`."""
    full_range: bool = True
    matrix: Matrix = Matrix.BT601
    siting: Siting = Siting.CENTER

    def __post_init__(self) -> None:
        shapes, expected = [plane.shape for plane in self.planes], self.format.plane_shapes(self.size)
        if shapes != expected:
            raise ValueError(f"a {self.format.value} frame needs planes of shapes {expected}, not {shapes}")
        dtype = self.planes[0].dtype
        if dtype.kind in "if" or self.bits > 16:
            if self.format is not PixelFormat.GRAY or self.bits not in SIGNED_TYPES or dtype != SIGNED_TYPES[self.bits]:
                raise TypeError(
                    f"a {self.bits}-bit {self.format.value} frame cannot have {dtype} planes: besides uint8 and"
                    " uint16, gray may be int16 with bits=16, or float32 with bits=32"
                )
        elif any(plane.dtype != sample_type(self.bits) for plane in self.planes):
            raise TypeError(f"a {self.bits}-bit frame needs {sample_type(self.bits).__name__} planes")

    @property
    def size(self) -> Size:
        return self.planes[0].shape[1], self.planes[0].shape[0]

    @property
    def signed(self) -> bool:
        """Whether this is int16 or float32 grey: a source's own values, NaN included, with no black or white."""
        return self.planes[0].dtype.kind != "u"

    @property
    def peak(self) -> int:
        """White, unless the frame is `signed`."""
        return (1 << self.bits) - 1

    def blank(self, size: Size, pool: BufferPool) -> Self:
        """A frame described like this one, with unwritten planes of another size."""
        dtype = SIGNED_TYPES[self.bits] if self.signed else sample_type(self.bits)
        return replace(self, planes=tuple(pool.take(shape, dtype) for shape in self.format.plane_shapes(size)))

    def copy(self) -> Self:
        return replace(self, planes=tuple(plane.copy() for plane in self.planes))
