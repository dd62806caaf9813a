"""The running mean of one plane, and the steps that merge a frame into it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from edge.core.definitions.blockstats import BlockStatistics
from edge.core.definitions.fixedpoint import BLOCK, FRACTION, WHOLE, Box
from edge.core.definitions.integers import Integers
from edge.core.definitions.motion import PIXEL
from edge.core.merging.cells import TileScheduler, aligned_planes
from edge.core.merging.motion import move_weights
from edge.core.merging.noise import NoiseEstimator, sampled_blocks
from edge.core.stages import Doubling
from edge.core.tiling import StageChain
from edge.core.types import Image, Size, size_of

# The share of a moving frame's roughness that is aliasing, which the past cannot predict.
_ALIASING = WHOLE * 4 // 5


Doubler = Callable[[Image, Image], object]
"""Fills its second picture with the first, at twice the size."""


class PlaneCrop(NamedTuple):
    """The part of one plane that is in view."""

    pixels: Image
    origin: tuple[int, int] = (0, 0)
    """Where it begins in the plane."""
    subsampling: tuple[int, int] = (1, 1)
    """Pixels of the first plane for each of this one's."""
    doubled: bool = False
    """Whether to gather detail, at twice the size."""

    @property
    def layout(self) -> object:
        return self.pixels.shape, *self[1:]


class TemporalAccumulator:
    def __init__(self, crop: PlaneCrop, tiles: TileScheduler, earlier: "TemporalAccumulator | None" = None) -> None:
        """Begin with this frame alone or, where they overlap, with what `earlier` held of another part of the plane."""
        self.size, self.origin, self.layout = size_of(crop.pixels), crop.origin, crop.layout
        self._tiles = tiles
        fixed = np.int16 if crop.pixels.itemsize == 1 else np.int32
        planes = aligned_planes(6, self.size, fixed)
        self.current, self.means, self.past, self.kept, self._trust, self._spare_trust = planes
        self.estimator: NoiseEstimator = earlier.estimator if earlier else NoiseEstimator()
        self.load(crop.pixels)
        self.means[...] = self.current

        height, width = self.means.shape
        large = 2 * width, 2 * height
        self._doubled = aligned_planes(2 if crop.doubled else 0, large, fixed)
        if earlier:
            self._inherit(earlier)
        else:
            self._trust[...] = WHOLE // 2
        self._pixels = ((self.means + (1 << FRACTION >> 1)) >> FRACTION).astype(crop.pixels.dtype)
        self.doubled_shape = large[::-1]
        self._sharp = StageChain(
            [Doubling((width, height), large, sharp=True, crossed=False)], tiles.tile, tiles.threads
        )
        self._is_doubled = False

    @property
    def pixels(self) -> Image:
        """The merged picture at the plane's own size."""
        pixels: Image = self._pixels[: self.size[1], : self.size[0]]
        return pixels

    @property
    def counts(self) -> Integers:
        """How many frames are merged, at a sample of the pixels."""
        step = max(1, min(self.size) // 16)
        trust = self._trust[: self.size[1] : step, : self.size[0] : step]
        counts: Integers = np.maximum(trust / (WHOLE - trust), 1)
        return counts

    def is_duplicate(self, pixels: Image) -> bool:
        seen = self.current[: self.size[1], : self.size[0]]
        # A few rows settle nearly every frame that is new.
        return all(np.array_equal(pixels[::step], seen[::step] >> FRACTION) for step in (128, 1))

    def load(self, pixels: Image) -> None:
        """Make this the current frame. Its border is repeated to fill the last cells."""
        width, height = self.size
        self.current[:height, :width] = pixels
        _repeat_border(self.current, self.size)
        self.current *= 1 << FRACTION

    def merge(self, vectors: Integers, most_trust: Integers | None = None) -> None:
        """Merge the current frame, whose blocks lie in the past as far off as `vectors` say."""
        if self._doubled and not self._is_doubled:
            self.double(np.empty(self.doubled_shape, self._pixels.dtype))
        self._move(vectors)
        if most_trust is not None:
            trust = self._trust[: most_trust.shape[0], : most_trust.shape[1]]
            np.minimum(trust, most_trust[: trust.shape[0], : trust.shape[1]], out=trust)
        moving = (vectors[: len(vectors) // 2] | vectors[len(vectors) // 2 :]) != 0
        blocks = sampled_blocks(self.size, self.past.shape[1])
        statistics = np.empty((len(BlockStatistics._fields), len(blocks)), np.int64)
        self._tiles.kernels.measure_blocks(self.current, self.past, self._trust, blocks, statistics)
        limits = self.estimator(statistics, moving.take(blocks), self.current)
        # Only movement turns aliasing into detail, and only the doubled picture can hold that.
        aliasing = moving * np.int32(_ALIASING if self._doubled else 0)
        planes = self.current, self.past, self._trust, self.means, self.kept, self._pixels
        self._tiles.run(lambda box: self._tiles.kernels.merge_means(*planes, box, aliasing, *limits), self.past)
        self._is_doubled = False

    def double(self, out: Image, doubler: Doubler | None = None, *, detail_alone: bool = False) -> Image:
        """The merged picture at twice the size or, about mid-grey, only what the doubler would miss of it.

        It is a view of `out`, which has `doubled_shape`. The doubler is sharp, unless another is given.
        """
        width, height = 2 * self.size[0], 2 * self.size[1]
        if doubler:
            doubler(self.pixels, out[:height, :width])
            _repeat_border(out, (width, height))
        else:
            self._sharp(self._pixels, out)
        planes = self.means, self.kept, self._doubled[0], out
        again, self._is_doubled = self._is_doubled, True
        self._tiles.run(lambda box: self._tiles.kernels.merge_detail(*planes, box, detail_alone, again), self.means)
        return out[:height, :width]

    def _move(self, vectors: Integers) -> None:
        kernels, weights = self._tiles.kernels, move_weights()
        nearest = (vectors + PIXEL // 2) & -PIXEL
        self._distrust_entering_borders(nearest)
        self._trust, self._spare_trust = self._spare_trust, self._trust
        self._doubled.reverse()

        def move(box: Box) -> None:
            kernels.move_blocks(self._spare_trust, self._trust, box, nearest, weights)
            if self._doubled:
                kernels.move_doubled(self._doubled[1], self._doubled[0], self.past, box, vectors, weights)
            else:
                kernels.move_blocks(self.means, self.past, box, vectors, weights)

        self._tiles.run(move, self.past)

    def _distrust_entering_borders(self, vectors: Integers) -> None:
        """Where the scene comes into the picture, the past is only its border, repeated."""
        xs, ys = vectors.reshape(2, -1, vectors.shape[1])
        for trust, steps, length in (self._trust, ys, self.size[1]), (self._trust.T, xs.T, self.size[0]):
            for rim, inward in (trust[:1], steps[0] < 0), (trust[length - 1 :], steps[(length - 1) // BLOCK] > 0):
                if np.count_nonzero(inward):
                    np.copyto(rim, 0, where=inward.repeat(BLOCK))

    def _inherit(self, earlier: "TemporalAccumulator") -> None:
        left, top = map(max, self.origin, earlier.origin)
        right, bottom = (min(each.origin[i] + each.size[i] for each in (self, earlier)) for i in range(2))
        if left >= right or top >= bottom:
            return

        def shared(accumulator: TemporalAccumulator, factor: int = 1) -> tuple[slice, slice]:
            x, y = accumulator.origin
            return slice(factor * (top - y), factor * (bottom - y)), slice(factor * (left - x), factor * (right - x))

        for new, old in (self.means, earlier.means), (self._trust, earlier._trust), (self.current, earlier.current):
            new[shared(self)] = old[shared(earlier)]
        if self._doubled and earlier._doubled:
            self._doubled[0][shared(self, 2)] = earlier._doubled[0][shared(earlier, 2)]
            self.kept[shared(self)] = WHOLE


def _repeat_border(plane: Integers, size: Size) -> None:
    width, height = size
    if width < plane.shape[1]:
        plane[:height, width:] = plane[:height, width - 1 : width]
    plane[height:] = plane[height - 1]
