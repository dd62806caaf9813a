"""One picture on its way from a source to a sink."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from edge.core.noise.profile import NoiseProfile
from edge.core.types import Image, Size
from edge.frames import arrays
from edge.frames.buffers import BufferPool
from edge.frames.defects import Defects
from edge.frames.gamma import GammaCurve
from edge.frames.planes import Planes


@dataclass(frozen=True, eq=False)
class Frame(Planes):
    """Planes of pixels, when they were taken, and what else the source had to give."""

    timestamp_ns: int = 0
    """Presentation time in a file; capture time on the `time.monotonic_ns` clock for a live source."""
    repeated: bool = False
    """Set when a camera or a pipe has stalled, and its last frame is sent again with a later time."""
    fault: str | None = None
    """Set on a no-signal picture: why the camera gives no frames."""
    finer: "Frame | None" = None
    """The same exposure and field of view in more pixels. A view takes them once it can show them."""
    nominal_size: Size | None = None
    """The size that `roi` and `scale` count in, where that is not the frame's own, or its pixels are not square."""
    live: bool = False
    """Set by a live source, whose `timestamp_ns` is a capture time."""
    defects: Defects | None = None
    """Set between the correction stage and a view. A frame that a program is given never has it."""
    noise: NoiseProfile | None = None
    """The source's, set within a view that needs it. Nor does a program get this."""
    sensor_mode: str | None = None
    """Set by a camera that has several modes: the present one, by its size."""
    gamma_curve: GammaCurve | None = None
    """Set by a camera that knows how it turns light into levels."""

    @classmethod
    def from_array(
        cls, array: Image, format: str | None = None, size: Size | None = None, *, timestamp_ns: int = 0
    ) -> Self:
        """Wrap an array, without copying it wherever its layout allows.

        format: a name that `--raw` takes, such as "bgr" or "yuvj420". Without one, the array is grey, grey and alpha,
            RGB or RGBA. YUV420 is one array of shape (3h/2, stride), as picamera2 gives it. Samples are uint8 or
            uint16. Grey may also be int16 or float32, which other floats are converted to.
        size: (width, height) of the picture, if the rows are padded or the array is flat.
        """
        return cls(**vars(arrays.wrap(array, format, size)), timestamp_ns=timestamp_ns)

    def to_array(self, format: str | None = None) -> Image:
        """A new array, in a format that `from_array` takes. By default YUV becomes RGB, and the rest stays as it is."""
        return arrays.unwrap(self, format)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        """`numpy.asarray(frame)` is `frame.to_array()`."""
        if copy is False:
            raise ValueError("a frame becomes an array only by a copy; its own memory is in frame.planes")
        return np.asarray(self.to_array(), dtype)

    @property
    def nominal(self) -> Size:
        """The size that options count in: `nominal_size`, or else the frame's own."""
        return self.nominal_size or self.size

    @property
    def basis(self) -> Size:
        """A released name: `nominal` as a plain pair."""
        return self.nominal[0], self.nominal[1]

    @property
    def finest(self) -> "Frame":
        return self.finer.finest if self.finer else self

    def blank(self, size: Size, pool: BufferPool) -> Self:
        blank = super().blank(size, pool)
        return replace(
            blank, finer=None, nominal_size=None, defects=None, noise=None, sensor_mode=None, gamma_curve=None
        )

    def copy(self) -> Self:
        """A frame with memory of its own."""
        return replace(super().copy(), finer=self.finer and self.finer.copy())
