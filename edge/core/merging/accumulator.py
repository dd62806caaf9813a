"""The running mean of one plane, and the steps that merge a frame into it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from edge.core.definitions.blockstats import STATISTICS
from edge.core.definitions.fixedpoint import BLOCK, FRACTION, WHOLE, spread
from edge.core.definitions.integers import Integers
from edge.core.definitions.motion import PIXEL
from edge.core.merging.cells import TileScheduler, aligned_planes, padded
from edge.core.merging.motion import move_weights
from edge.core.noise.blocks import sampled_places
from edge.core.stages import Doubling
from edge.core.tiling import StageChain
from edge.core.types import Image, Size, size_of

# Where the scene comes into the picture, the past is only its border, repeated. That still serves for a pixel.
_TRUST_BY_PIXELS_ENTERED = np.array([WHOLE, WHOLE * 4 // 5, 0])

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


class Toned(NamedTuple):
    """What a tone curve has made of an accumulator's `unrounded` picture."""

    pixels: Image
    slopes: Integers
    """The curve's, as `merge_detail` takes them."""


class TemporalAccumulator:
    def __init__(self, crop: PlaneCrop, tiles: TileScheduler, earlier: "TemporalAccumulator | None" = None) -> None:
        """Begin with this frame alone or, where they overlap, with what `earlier` held of another part of the plane."""
        self.size, self.origin, self.layout = size_of(crop.pixels), crop.origin, crop.layout
        self._tiles = tiles
        fixed = np.int16 if crop.pixels.itemsize == 1 else np.int32
        width, height = quads = padded(((self.size[0] + 1) // 2, (self.size[1] + 1) // 2))
        self._trust, self._spare_trust = aligned_planes(2, quads, fixed)
        self._kept, self._reach = aligned_planes(2, (2 * width, height), fixed)
        self.current, self.means, self._past = aligned_planes(3, (2 * width, 2 * height), fixed)
        tops, lefts = sampled_places(self.size)
        self._sampled = (tops // BLOCK * (2 * width // BLOCK) + lefts // BLOCK).astype(np.int32)
        self._sampled_quads = (tops + BLOCK // 2) // 2 * width + (lefts + BLOCK // 2) // 2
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

    def unrounded(self, out: Image) -> Image:
        """The merged picture with FRACTION more bits, in `out`, which has the shape and the type of `means`."""
        smooth = self._tiles.kernels.smooth_means
        self._tiles.run(lambda box: smooth(self.means, self._reach, out, box, True), self.means)
        return out.view(f"u{out.itemsize}")

    @property
    def counts(self) -> Integers:
        """How many frames are merged, at a sample of the pixels."""
        trust = self._trust.take(self._sampled_quads)
        counts: Integers = np.maximum(trust / (WHOLE - trust), 1)
        return counts

    @property
    def gathers_detail(self) -> bool:
        return bool(self._doubled)

    @property
    def kept(self) -> Integers:
        """For each quad, the past's share in the last merge."""
        return self._kept[:, ::2]

    def is_duplicate(self, pixels: Image) -> bool:
        seen = self.current[: self.size[1], : self.size[0]]
        # A few rows settle nearly every frame that is new.
        return all(np.array_equal(pixels[::step], seen[::step] >> FRACTION) for step in (128, 1))

    def load(self, pixels: Image) -> None:
        """Make this the current frame. Its border is repeated to fill the last cells."""
        is_plain = pixels.strides[1] == pixels.itemsize and pixels.flags.aligned
        self._tiles.kernels.widen(pixels if is_plain else pixels.copy(), self.current)

    def follow(self, vectors: Integers) -> None:
        """Move the past to fit the current frame, whose blocks lie in it as far off as `vectors` say."""
        if self._doubled and not self._is_doubled:
            self.double(np.empty(self.doubled_shape, self._pixels.dtype))
        kernels, weights, moves = self._tiles.kernels, move_weights(), vectors.any()
        if moves:
            self._move_trust(vectors)
        if self._doubled:
            self._doubled.reverse()
            planes = self._doubled[1], self._doubled[0], self._past
            self._tiles.run(lambda box: kernels.move_doubled(*planes, box, vectors, weights), self._past)
        elif moves:
            self._tiles.run(lambda box: kernels.move_blocks(self.means, self._past, box, vectors, weights), self._past)
        else:
            self.means, self._past = self._past, self.means

    def sample_fit(self, vectors: Integers) -> tuple[Integers, Integers, Integers]:
        """The BlockStatistics of some blocks against the past that has followed them, which move, and their trust."""
        table = np.empty((STATISTICS, len(self._sampled)), np.int64)
        trust = self._trust.take(self._sampled_quads).astype(np.int32)
        self._tiles.kernels.measure_blocks(self.current, self._past, self._sampled, trust, table)
        across, down = vectors.reshape(2, -1).take(self._sampled, 1)
        return table, (across | down) != 0, trust

    def merge(self, vectors: Integers, noise: Integers, tolerances: Integers, most_trust: Integers | None) -> None:
        """Merge the current frame into the past that has followed it."""
        kernels = self._tiles.kernels
        if most_trust is not None:
            trust = self._trust[: most_trust.shape[0], : most_trust.shape[1]]
            np.minimum(trust, most_trust[: trust.shape[0], : trust.shape[1]], out=trust)
        for now, then, length in (self.current.T, self._past.T, self.size[0]), (self.current, self._past, self.size[1]):
            if length % 2:  # A quad that had the change of an odd last row twice would seem noisier than the others.
                then[length] = now[length]
        planes = self.current, self._past, self._trust, self.means, self._kept, self._reach
        self._tiles.run(lambda box: kernels.merge_means(*planes, box, vectors, noise, tolerances), self._trust)
        _repeat_border(self.means, self.size)
        self._tiles.run(lambda box: kernels.smooth_means(self.means, self._reach, self._pixels, box), self.means)
        self._is_doubled = False

    def double(
        self, out: Image, doubler: Doubler | None = None, *, detail_alone: bool = False, toned: Toned | None = None
    ) -> Image:
        """The merged picture at twice the size or, about mid-grey, only what the doubler would miss of it.

        It is a view of `out`, which has `doubled_shape`. The doubler is sharp, unless another is given.
        """
        width, height = 2 * self.size[0], 2 * self.size[1]
        pixels, slopes = toned or (self._pixels, None)
        if doubler:
            doubler(pixels[: self.size[1], : self.size[0]], out[:height, :width])
            _repeat_border(out, (width, height))
        else:
            self._sharp(pixels, out)
        planes = self.means, self._kept, self._doubled[0], out
        again, self._is_doubled = self._is_doubled, True
        merge = self._tiles.kernels.merge_detail
        self._tiles.run(lambda box: merge(*planes, box, detail_alone, again, slopes), self.means)
        return out[:height, :width]

    def _move_trust(self, vectors: Integers) -> None:
        xs, ys = vectors.reshape(2, -1, vectors.shape[1])
        for trust, steps, length in (self._trust, ys, self.size[1]), (self._trust.T, xs.T, self.size[0]):
            last = length - 1
            for rim, inward in (trust[:1], -steps[0]), (trust[last // 2 :], steps[last // BLOCK]):
                if inward.max() >= PIXEL // 2:
                    most = _TRUST_BY_PIXELS_ENTERED.take((inward + PIXEL // 2) // PIXEL, mode="clip")
                    np.minimum(rim, most.repeat(BLOCK // 2).astype(rim.dtype), out=rim)
        nearest = (vectors[::2, ::2] + PIXEL) >> 1 & -PIXEL
        if nearest.any():
            self._trust, self._spare_trust = new, old = self._spare_trust, self._trust
            self._tiles.run(lambda box: self._tiles.kernels.move_blocks(old, new, box, nearest, move_weights()), new)

    def _inherit(self, earlier: "TemporalAccumulator") -> None:
        left, top = map(max, self.origin, earlier.origin)
        right, bottom = (min(each.origin[i] + each.size[i] for each in (self, earlier)) for i in range(2))
        if left >= right or top >= bottom:
            return

        def shared(accumulator: TemporalAccumulator, factor: int = 1) -> tuple[slice, slice]:
            x, y = accumulator.origin
            return slice(factor * (top - y), factor * (bottom - y)), slice(factor * (left - x), factor * (right - x))

        for new, old in (self.means, earlier.means), (self.current, earlier.current):
            new[shared(self)] = old[shared(earlier)]
        trust = np.zeros_like(self.means)  # By pixel, since the two may begin an odd number apart.
        trust[shared(self)] = spread(earlier._trust, 2)[shared(earlier)]
        self._trust[...] = np.minimum(trust[::2, ::2], trust[1::2, 1::2])
        if self._doubled and earlier._doubled:
            self._doubled[0][shared(self, 2)] = earlier._doubled[0][shared(earlier, 2)]
            self._kept[...] = (self._trust > 0).repeat(2, 1) * WHOLE


def _repeat_border(plane: Integers, size: Size) -> None:
    width, height = size
    if width < plane.shape[1]:
        plane[:height, width:] = plane[:height, width - 1 : width]
    plane[height:] = plane[height - 1]
