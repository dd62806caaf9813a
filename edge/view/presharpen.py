"""Makes up in advance for the blur that a browser adds when it enlarges a picture."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from edge.core.grids import Axis
from edge.core.stages import Filter
from edge.core.tiling import StageChain
from edge.core.weights import Kernel
from edge.frames.buffers import BufferPool
from edge.frames.frame import Frame
from edge.view.scaler import clip_to_depth

# (-1, 10, -1) / 8 is about the inverse of bilinear interpolation, in the frequencies that an enlarged picture has.
_KERNEL = Kernel(Fraction(3, 2), lambda distance: np.where(distance < 0.5, 10.0, -1.0))


class Presharpener:
    def __init__(self) -> None:
        self._filter: StageChain | None = None

    def __call__(self, picture: Frame) -> Frame:
        """Of YUV, only the luma."""
        if not self._filter or self._filter.in_size != picture.size:
            across, down = (Axis(side, side, Fraction(0), Fraction(1), Fraction(1)) for side in picture.size)
            self._filter, self._pool = StageChain([Filter((across, down), (_KERNEL, _KERNEL))], threads=1), BufferPool()
        first, *others = picture.planes
        sharpened = self._filter(first, self._pool.take(first.shape, first.dtype))
        return clip_to_depth(replace(picture, planes=(sharpened, *others)))
