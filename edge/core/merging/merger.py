"""Merges the planes of a stream's frames. The first plane leads: the others follow its motion, and trust no more."""

from collections.abc import Sequence

import numpy as np

from edge.core.definitions.fixedpoint import BLOCK
from edge.core.definitions.integers import Integers
from edge.core.merging.accumulator import PlaneCrop, TemporalAccumulator
from edge.core.merging.cells import TileScheduler
from edge.core.merging.fit import FitJudge
from edge.core.merging.motion import MotionEstimator
from edge.core.noise.profile import NoiseProfile
from edge.core.types import Point, Size


class Merger:
    """For one stream, whose planes keep their number and type. All but the first have one size and subsampling.

    Call it from one thread at a time.
    """

    def __init__(self, crops: Sequence[PlaneCrop], tiles: TileScheduler, peak: int | None = None) -> None:
        """`peak` is white, if that is less than the type can hold."""
        self.tiles = tiles
        self.accumulators = [TemporalAccumulator(crop, tiles) for crop in crops]
        self._motion = MotionEstimator(self.accumulators[0].size, self.accumulators[0].means, self.tiles)
        self._judge = FitJudge(len(crops), peak or np.iinfo(crops[0].pixels.dtype).max)

    @property
    def noise(self) -> float:
        """The deviation of the first plane's noise, in its own levels. It is 0 until a second frame has come."""
        return self._judge.noise

    @property
    def profile(self) -> NoiseProfile:
        """The last that it was given, as far as the view bears it out once motion has been followed."""
        return self._judge.borne_out

    def shift(self) -> Point:
        """How far the scene moved in the frame that was last added, in pixels of the first plane."""
        return self._motion.shift()

    def recrop(self, crops: Sequence[PlaneCrop]) -> None:
        """Follow the view to other parts of the planes, keeping what is still in it."""
        if all(crop.layout == each.layout for crop, each in zip(crops, self.accumulators, strict=True)):
            return
        self.accumulators = [
            TemporalAccumulator(crop, self.tiles, old) for crop, old in zip(crops, self.accumulators, strict=True)
        ]
        self._motion = MotionEstimator(self.accumulators[0].size, self.accumulators[0].means, self.tiles)

    def is_duplicate(self, crops: Sequence[PlaneCrop]) -> bool:
        return all(each.is_duplicate(crop.pixels) for crop, each in zip(crops, self.accumulators, strict=True))

    def add(
        self, crops: Sequence[PlaneCrop], noise: NoiseProfile, *, denoised_later: bool = False, watchful: bool = False
    ) -> None:
        """Merge a new frame, whose crops lie where the last ones did. The profile's planes are in the crops' order.

        Pixels with a short past also borrow from their neighbours; if `denoised_later`, only once most have a long one.
        If `watchful`, it looks for long jumps, and for the slightest motion even where that gives no detail.
        """
        for crop, accumulator in zip(crops, self.accumulators, strict=True):
            accumulator.load(crop.pixels)
        first, judge = self.accumulators[0], self._judge
        judge.expect(noise)
        exact = watchful or first.gathers_detail
        least, thorough = judge.least_explained(gathers=exact), exact or judge.stillness < 1
        vectors = self._motion(first.means, first.current, least, thorough=thorough, far=watchful)
        first.follow(vectors)
        judge.observe(*first.sample_fit(vectors))
        shades, most_trust = judge.shades(first.current), None
        for index, each in enumerate(self.accumulators):
            if index == 1:
                across, down = subsampling = crops[1].subsampling
                shades = _subsampled(shades, subsampling, each.means)
                vectors = _subsampled(vectors.reshape(2, -1, vectors.shape[1]), subsampling, each.means)
                vectors = np.concatenate([vectors[0] // across, vectors[1] // down])
                most_trust = np.ascontiguousarray(first.kept[::down, ::across])
            if index:
                each.follow(vectors)
            by_shade, tolerances = judge.allowance(
                index, each.size, gathers=each.gathers_detail, denoised_later=denoised_later
            )
            each.merge(vectors, by_shade.take(shades), tolerances, most_trust)


def _subsampled(table: Integers, subsampling: Size, plane: Integers) -> Integers:
    """The entries for the blocks of a plane with fewer pixels."""
    for axis, step in zip((-1, -2), subsampling, strict=True):
        table = table.take(np.arange(plane.shape[axis] // BLOCK) * step, axis, mode="clip")
    return table
