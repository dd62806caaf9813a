"""Pixels, with what is needed to show them correctly."""

from dataclasses import dataclass, replace
from typing import Self

from edge.core.checks import Image, Size
from edge.frames.buffers import BufferPool
from edge.frames.formats import Matrix, PixelFormat, Siting, sample_type


@dataclass(frozen=True, eq=False)
class Planes:
    """They may have any strides, stay valid while referenced, and are not written to once handed on."""

    planes: tuple[Image, ...]
    format: PixelFormat
    bits: int = 8
    """Significant bits, counted from the lowest. Planes are uint16 above 8."""
    full_range: bool = True
    matrix: Matrix = Matrix.BT601
    siting: Siting = Siting.CENTER

    def __post_init__(self) -> None:
        shapes, expected = [plane.shape for plane in self.planes], self.format.plane_shapes(self.size)
        if shapes != expected:
            raise ValueError(f"a {self.format.value} frame needs planes of shapes {expected}, not {shapes}")
        if any(plane.dtype != sample_type(self.bits) for plane in self.planes):
            raise TypeError(f"a {self.bits}-bit frame needs {sample_type(self.bits).__name__} planes")

    @property
    def size(self) -> Size:
        return self.planes[0].shape[1], self.planes[0].shape[0]

    @property
    def peak(self) -> int:
        return (1 << self.bits) - 1

    def blank(self, size: Size, pool: BufferPool) -> Self:
        """A frame described like this one, with unwritten planes of another size."""
        dtype = sample_type(self.bits)
        return replace(self, planes=tuple(pool.take(shape, dtype) for shape in self.format.plane_shapes(size)))

    def copy(self) -> Self:
        return replace(self, planes=tuple(plane.copy() for plane in self.planes))
