"""One picture on its way through the pipeline: its planes, and what is needed to show them correctly."""

from dataclasses import dataclass, replace
from enum import Enum
from fractions import Fraction

import numpy as np

from edge.core.checks import Image, Size
from edge.frames.buffers import BufferPool


class PixelFormat(Enum):
    """Grey and RGB formats have one interleaved plane; YUV formats have three. The depth is the frame's `bits`."""

    GRAY = "gray"
    GRAY_ALPHA = "gray-alpha"
    RGB = "rgb"
    RGBA = "rgba"
    YUV420 = "yuv420"
    YUV422 = "yuv422"
    YUV444 = "yuv444"

    @property
    def is_yuv(self) -> bool:
        return self.value.startswith("yuv")

    @property
    def is_grey(self) -> bool:
        return self in (PixelFormat.GRAY, PixelFormat.GRAY_ALPHA)

    @property
    def has_alpha(self) -> bool:
        return self in (PixelFormat.GRAY_ALPHA, PixelFormat.RGBA)

    @property
    def subsampling(self) -> Size:
        """Luma samples per chroma sample, across and down."""
        return {PixelFormat.YUV420: (2, 2), PixelFormat.YUV422: (2, 1)}.get(self, (1, 1))

    def plane_shapes(self, size: Size) -> list[tuple[int, ...]]:
        width, height = size
        if self.is_yuv:
            across, down = self.subsampling
            chroma = (-(-height // down), -(-width // across))
            return [(height, width), chroma, chroma]
        channels = _INTERLEAVED.index(self) + 1
        return [(height, width) if channels == 1 else (height, width, channels)]


_INTERLEAVED = (PixelFormat.GRAY, PixelFormat.GRAY_ALPHA, PixelFormat.RGB, PixelFormat.RGBA)


class Matrix(Enum):
    """The YUV matrix, as the luma weights of red and blue."""

    BT601 = (0.299, 0.114)
    BT709 = (0.2126, 0.0722)
    BT2020 = (0.2627, 0.0593)


class Siting(Enum):
    """Where the first sample of a halved chroma axis lies, in luma pixels across and down."""

    CENTER = (Fraction(1, 2), Fraction(1, 2))
    LEFT = (Fraction(0), Fraction(1, 2))
    TOP_LEFT = (Fraction(0), Fraction(0))


@dataclass(frozen=True, eq=False)
class Frame:
    """Planes may have any strides. They stay valid while referenced, and are not written to once handed on.

    A camera's frame occupies one of its few buffers: `copy` it to keep it for longer than a frame or two.
    """

    planes: tuple[Image, ...]
    format: PixelFormat
    bits: int = 8
    """Significant bits, counted from the lowest. Planes are uint16 above 8."""
    full_range: bool = True
    matrix: Matrix = Matrix.BT601
    siting: Siting = Siting.CENTER
    timestamp_ns: int = 0
    """Presentation time in a file; capture time on the `time.monotonic_ns` clock for a live source."""
    repeated: bool = False
    """Set when a camera had nothing new, and its last frame is sent again with a later time."""
    fault: str | None = None
    """Set on a no-signal picture: why the camera gives no frames."""

    def __post_init__(self) -> None:
        shapes, expected = [plane.shape for plane in self.planes], self.format.plane_shapes(self.size)
        if shapes != expected:
            raise ValueError(f"a {self.format.value} frame needs planes of shapes {expected}, not {shapes}")
        if any(plane.dtype != sample_type(self.bits) for plane in self.planes):
            raise TypeError(f"a {self.bits}-bit frame needs {sample_type(self.bits).__name__} planes")

    @classmethod
    def from_array(cls, image: Image, timestamp_ns: int = 0) -> "Frame":
        """Wrap a grey, grey and alpha, RGB or RGBA array without copying it."""
        channels = 1 if image.ndim == 2 else image.shape[2]
        plane = image.reshape(image.shape[:2]) if channels == 1 else image
        return cls((plane,), _INTERLEAVED[channels - 1], 8 * image.itemsize, timestamp_ns=timestamp_ns)

    @property
    def size(self) -> Size:
        return self.planes[0].shape[1], self.planes[0].shape[0]

    @property
    def peak(self) -> int:
        return (1 << self.bits) - 1

    def blank(self, size: Size, pool: BufferPool) -> "Frame":
        """A frame described like this one, with unwritten planes of another size."""
        dtype = sample_type(self.bits)
        return replace(self, planes=tuple(pool.take(shape, dtype) for shape in self.format.plane_shapes(size)))

    def copy(self) -> "Frame":
        return replace(self, planes=tuple(plane.copy() for plane in self.planes))


def sample_type(bits: int) -> type[np.uint8] | type[np.uint16]:
    return np.uint8 if bits <= 8 else np.uint16
