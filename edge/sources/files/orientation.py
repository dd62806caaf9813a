"""Stands pictures upright, as their EXIF orientation or a video's display matrix asks."""

from dataclasses import dataclass, replace

from edge.core.types import Size
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame


@dataclass(frozen=True)
class Orientation:
    """Swap the axes, then mirror."""

    transposed: bool = False
    hflip: bool = False
    vflip: bool = False

    @classmethod
    def from_exif(cls, code: object) -> "Orientation":
        return cls(code in (5, 6, 7, 8), code in (2, 3, 6, 7), code in (3, 4, 7, 8))

    @classmethod
    def from_matrix(cls, a: int, b: int, c: int, d: int) -> "Orientation":
        """The quarter turn nearest to x′ = a·x + c·y, y′ = b·x + d·y."""
        return cls(True, c < 0, b < 0) if abs(b) > abs(a) else cls(False, a < 0, d < 0)

    def size(self, stored: Size) -> Size:
        return (stored[1], stored[0]) if self.transposed else stored

    def apply(self, frame: Frame) -> Frame:
        if self.transposed and frame.format is PixelFormat.YUV422:
            from edge.frames.color import convert

            frame = convert(frame, PixelFormat.YUV444)  # On its side, 4:2:2 would be 4:4:0.
        rows, columns = (slice(None, None, -1 if flipped else 1) for flipped in (self.vflip, self.hflip))
        planes = (plane.swapaxes(0, 1) if self.transposed else plane for plane in frame.planes)
        return replace(frame, planes=tuple(plane[rows, columns] for plane in planes))
