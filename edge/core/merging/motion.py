"""One vector for each block, from the past to a new frame: a step of Lucas-Kanade on each level of a pyramid."""

import itertools
from functools import cache, partial

import numpy as np

from edge.core.definitions.fixedpoint import BLOCK, WHOLE, white
from edge.core.definitions.integers import Integers
from edge.core.definitions.motion import MATCH_SUMS, PIXEL
from edge.core.merging.cells import TileScheduler, aligned_planes
from edge.core.types import Point, Size

_SMALLEST_LEVEL, _MOST_LEVELS = 12, 6
_RESTING_FRAMES = 2
_CHEAP_LEVEL, _MOST_STEPS, _SETTLED = 10_000, 5, PIXEL // 10
_MOST_VOTERS = 300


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
        self._found: tuple[Integers, Integers] | None = None
        self._smaller: list[list[Integers]] = []
        while min(size) >= 2 * _SMALLEST_LEVEL and len(self._smaller) < _MOST_LEVELS - 1:
            size = (size[0] + 1) // 2, (size[1] + 1) // 2
            self._smaller.append(aligned_planes(2, size, like.dtype))

    def __call__(self, past: Integers, current: Integers, least: int, *, thorough: bool, far: bool = False) -> Integers:
        """Where each block of `current` lies in `past`: a table for across, above one for down.

        A vector that explains less than `least` becomes zero on every level, so that a still or blank scene is never
        resampled. Unless `thorough`, the largest level is searched only if a smaller one has found something, and
        none is for a few frames after they have all found nothing. To follow a scene that jumps `far`, the small levels
        take more steps.
        """
        self._rests, self._found = 0 if thorough else self._rests, None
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
            refine = self._settle if far and level[0].size <= _CHEAP_LEVEL else self._refine
            sums = refine(level[0], level[1], vectors, scale, least)
        self._found = vectors, sums
        return vectors.reshape(-1, vectors.shape[2])

    def shift(self) -> Point:
        """How far most of the scene's texture moved in the last call, in pixels across and down."""
        if self._found is None:
            return 0.0, 0.0
        vectors, sums = self._found
        count = vectors[0].size
        voters = slice(None, None, count // _MOST_VOTERS | 1)
        slopes = np.sqrt(sums.reshape(MATCH_SUMS, count)[0:3:2, voters])
        # A block that is as flat as the flattest has only noise, and the steepest have no more say than the steep.
        ranked = np.sort(slopes)
        flat, steep = ranked[:, ranked.shape[1] // 8, None], ranked[:, ranked.shape[1] * 7 // 8, None]
        votes = np.maximum(np.minimum(slopes, np.maximum(steep, 4 * flat)) - flat, 0)
        across, down = map(_median, vectors.reshape(2, count)[:, voters], votes)
        return -across / PIXEL, -down / PIXEL

    def _settle(self, past: Integers, current: Integers, vectors: Integers, scale: int, least: int) -> Integers:
        for _ in range(_MOST_STEPS):
            before = vectors.copy()
            sums = self._refine(past, current, vectors, scale, least)
            before -= vectors
            if np.abs(before, out=before).sum() < _SETTLED * before[0].size:
                break
        return sums

    def _refine(self, past: Integers, current: Integers, vectors: Integers, scale: int, least: int) -> Integers:
        kernels, (rows, columns) = self._tiles.kernels, _blocks_in(current)
        vectors, sums = vectors.reshape(-1, columns), np.empty((MATCH_SUMS * rows, columns), np.int32)
        self._tiles.run(lambda box: kernels.match_blocks(past, current, box, vectors, scale, sums), current)
        kernels.refine_vectors(sums, vectors, least)
        return sums


def _median(lengths: Integers, votes: Integers) -> int:
    order = lengths.argsort(kind="stable")
    running = votes.take(order).cumsum()
    total = running.item(-1)
    return int(lengths.item(order.item(running.searchsorted(total / 2)))) if total else 0


def _no_motion(plane: Integers) -> Integers:
    rows, columns = _blocks_in(plane)
    return np.zeros((2 * rows, columns), np.int32)


def _blocks_in(plane: Integers) -> tuple[int, int]:
    return plane.shape[0] // BLOCK, plane.shape[1] // BLOCK
