"""One vector for each block, from the past to a new frame: a step of Lucas-Kanade on each level of a pyramid."""

import itertools
from functools import cache, partial

import numpy as np

from edge.core.definitions.fixedpoint import BLOCK, WHOLE, white
from edge.core.definitions.integers import Integers
from edge.core.definitions.motion import MATCH_SUMS, PIXEL
from edge.core.merging.cells import TileScheduler, aligned_planes
from edge.core.types import Size

_SMALLEST_LEVEL, _MOST_LEVELS = 12, 6
_RESTING_FRAMES = 2


@cache
def move_weights() -> Integers:
    """For each phase, the six taps that best shift what lies below 0.63 of Nyquist's frequency, the lowest above all.

    They are given as weights for the five steps between taps, to be added to the third.
    """
    frequencies = np.linspace(0, 0.63, 50)[:, None]
    emphasis = 1 / (frequencies + 0.03)
    steps = np.diff(np.exp(1j * np.pi * frequencies * np.arange(-2, 4))) * emphasis
    shifts = (np.exp(1j * np.pi * frequencies * np.arange(PIXEL) / PIXEL) - 1) * emphasis
    weights = np.linalg.lstsq(np.vstack([steps.real, steps.imag]), np.vstack([shifts.real, shifts.imag]), rcond=None)[0]
    return np.ascontiguousarray(np.rint(weights.T * (WHOLE + 1)), np.int16)


class MotionEstimator:
    """Holds the pyramids for planes of one size and type."""

    def __init__(self, size: Size, like: Integers, tiles: TileScheduler) -> None:
        self._tiles, self._rests = tiles, 0
        self._smaller: list[list[Integers]] = []
        while min(size) >= 2 * _SMALLEST_LEVEL and len(self._smaller) < _MOST_LEVELS - 1:
            size = (size[0] + 1) // 2, (size[1] + 1) // 2
            self._smaller.append(aligned_planes(2, size, like.dtype))

    def __call__(self, past: Integers, current: Integers, least: int, *, thorough: bool) -> Integers:
        """Where each block of `current` lies in `past`: a table for across, above one for down.

        A vector that explains less than `least` becomes zero on every level, so that a still or blank scene is never
        resampled. Unless `thorough`, the largest level is searched only if a smaller one has found something, and
        none is for a few frames after they have all found nothing.
        """
        self._rests = 0 if thorough else self._rests
        if self._rests:
            self._rests -= 1
            return _no_motion(current)
        levels = [[past, current], *self._smaller]
        for larger, smaller in itertools.pairwise(levels):
            for source, out in zip(larger, smaller, strict=True):
                self._tiles.run(partial(self._tiles.kernels.halve_fixed, source, out), out)
        coarsest = levels[-1][1]
        # Differences are brought down to about 11 bits, however little of their range deep pixels use.
        span = white(past) if past.itemsize == 2 else int(coarsest.max()) - int(coarsest.min())
        scale = min(WHOLE, (1 << 26) // (span + 32))
        vectors = np.zeros((2, *_blocks_in(coarsest)), np.int32)
        for level in reversed(levels):
            if level is not levels[-1]:
                rows, columns = _blocks_in(level[0])
                if level is levels[0] and not (thorough or vectors.any()):
                    self._rests = _RESTING_FRAMES
                    return _no_motion(current)
                vectors = (2 * vectors).take(np.arange(columns) // 2, 2).take(np.arange(rows) // 2, 1)
            self._refine(level[0], level[1], vectors, scale, least)
        return vectors.reshape(-1, vectors.shape[2])

    def _refine(self, past: Integers, current: Integers, vectors: Integers, scale: int, least: int) -> None:
        kernels, (rows, columns) = self._tiles.kernels, _blocks_in(current)
        vectors, sums = vectors.reshape(-1, columns), np.empty((MATCH_SUMS * rows, columns), np.int32)
        self._tiles.run(lambda box: kernels.match_blocks(past, current, box, vectors, scale, sums), current)
        kernels.refine_vectors(sums, vectors, least)


def _no_motion(plane: Integers) -> Integers:
    rows, columns = _blocks_in(plane)
    return np.zeros((2 * rows, columns), np.int32)


def _blocks_in(plane: Integers) -> tuple[int, int]:
    return plane.shape[0] // BLOCK, plane.shape[1] // BLOCK
