"""Merges the planes of a stream's frames. The first plane leads: the others follow its motion, and trust no more."""

from collections.abc import Sequence

import numpy as np

from edge.core.definitions.fixedpoint import BLOCK, FRACTION
from edge.core.definitions.integers import Integers
from edge.core.merging.accumulator import PlaneCrop, TemporalAccumulator
from edge.core.merging.cells import TileScheduler
from edge.core.merging.motion import MotionEstimator
from edge.core.types import Size


class Merger:
    """For one stream, whose planes keep their number and type. All but the first have one size and subsampling.

    Call it from one thread at a time.
    """

    def __init__(self, crops: Sequence[PlaneCrop], tiles: TileScheduler) -> None:
        self.tiles = tiles
        self.accumulators = [TemporalAccumulator(crop, tiles) for crop in crops]
        self._motion = MotionEstimator(self.accumulators[0].size, self.accumulators[0].means, self.tiles)

    @property
    def noise(self) -> float:
        """The deviation of the first plane's noise, in its own levels. It is 0 until a second frame has come."""
        return self.accumulators[0].estimator.noise / (1 << FRACTION)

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

    def add(self, crops: Sequence[PlaneCrop]) -> None:
        """Merge a new frame, whose crops lie where the last ones did."""
        for crop, accumulator in zip(crops, self.accumulators, strict=True):
            accumulator.load(crop.pixels)
        first, *others = self.accumulators
        vectors = self._motion(first.means, first.current)
        first.merge(vectors)
        if others:
            across, down = subsampling = crops[1].subsampling
            vectors = _subsampled(vectors, subsampling, others[0].means)
            most_trust = np.ascontiguousarray(first.kept[::down, ::across])
            for accumulator in others:
                accumulator.merge(vectors, most_trust)


def _subsampled(vectors: Integers, subsampling: Size, plane: Integers) -> Integers:
    """The same motion, for a plane with fewer pixels."""
    if subsampling == (1, 1):
        return vectors
    vectors = vectors.reshape(2, -1, vectors.shape[1])
    for axis, step in zip((2, 1), subsampling, strict=True):
        vectors = vectors.take(np.arange(plane.shape[axis - 1] // BLOCK) * step, axis, mode="clip")
    return (vectors // np.array(subsampling, np.int32)[:, None, None]).reshape(-1, vectors.shape[2])
