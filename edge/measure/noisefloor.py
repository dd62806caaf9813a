"""How much of a picture's gradient is noise."""

import math

import cv2
import numpy as np

from edge.core.types import Image

NOISE_SPREAD = 4
"""Noise at one level is at most this many times that at others. Any more is the scene's own texture."""

_SAMPLES = 5000
_MOST_GROUPS = 8
_LEAST_IN_A_GROUP = 400
_QUIET_SHARE = 0.2
_FEWEST_QUIET = 150
# Gradients this many pixels apart share next to none of their noise.
_INDEPENDENT = 5
# Noise's squared gradient is exponentially distributed, so it is seldom more than this many times its median.
_MOST_TO_MEDIAN = 6
# Noise may be this many times what changes between frames, since a sensor's fixed pattern does not change.
_NOISE_TO_CHANGE = 2
_LEAST_LASTING_SHARE = 1 / 4


class NoiseFloor:
    """Follows the mean squared gradient that noise has in a stream's frames.

    It is measured where the neighbourhood is quietest. Choosing by the neighbours leaves a sample's own noise unbiased,
    whether that is white or smeared by an ISP. A texture that fills the view looks like noise in any one frame, but it
    stays, so what changes from the frame before sets a limit.
    """

    def __init__(self) -> None:
        self._before: Image | None = None
        self._limit: Image | float = math.inf

    def __call__(self, across: Image, down: Image, levels: Image, unit: float = 1.0) -> tuple[Image, Image]:
        """Rising levels and the floor at each, as shot noise and clipping make it vary.

        `unit` is what 1 stands for in these gradients, if that changes from frame to frame.
        """
        step = max(1, math.isqrt(levels.size // _SAMPLES))
        gradients = np.array([across[::step, ::step], down[::step, ::step]], np.float32) * np.float32(unit)
        levels = levels[::step, ::step].ravel()
        count = min(max(levels.size // _LEAST_IN_A_GROUP, 1), _MOST_GROUPS)
        groups = np.argsort(levels)[: levels.size // count * count].reshape(count, -1)
        before, self._before = self._before, gradients
        if before is None or before.shape != gradients.shape:
            self._limit = math.inf
        elif not np.array_equal(before, gradients):  # A frame that comes again says nothing new.
            self._limit = _NOISE_TO_CHANGE * _where_quiet(gradients - before, groups, step) / 2
        floor = np.minimum(_where_quiet(gradients, groups, step), self._limit)
        # Levels that only edges have are never quiet, so the others set a limit.
        floor = np.minimum(floor, NOISE_SPREAD * max(floor[0], np.median(floor), floor[-1]))
        return levels[groups[:, groups.shape[1] // 2]], floor / unit**2


class Persistence:
    """Whether a stream's frames have their light and dark in the same places, as a scene does and noise does not."""

    def __init__(self) -> None:
        self._before: Image | None = None
        self._lasts: bool | None = None

    def __call__(self, levels: Image) -> bool | None:
        """None until two frames have differed."""
        step = max(1, math.isqrt(levels.size // _SAMPLES))
        now = levels[::step, ::step].flatten()
        now -= now.mean()
        before, self._before = self._before, now
        if before is not None and not np.array_equal(before, now):
            self._lasts = bool(np.sum(now * before) > _LEAST_LASTING_SHARE * np.sum(now * now))
        return self._lasts


def by_chance(pixels: int) -> float:
    """The share by which a floor may come out low, when it is taken from so few pixels."""
    return 8 / math.sqrt(pixels)


def _where_quiet(gradients: Image, groups: Image, step: int) -> Image:
    energies, each = np.square(gradients).sum(axis=0), groups.shape[1]
    count = min(each, max(_FEWEST_QUIET, int(each * _QUIET_SHARE)))
    around = _mean_around(energies, (_INDEPENDENT - 1) // step).ravel()[groups]
    quietest = np.take_along_axis(groups, np.argpartition(around, count - 1, axis=1)[:, :count], axis=1)
    quiet = np.sort(energies.ravel()[quietest], axis=1)
    floor: Image = np.minimum(quiet, _MOST_TO_MEDIAN * quiet[:, count // 2, np.newaxis]).mean(axis=1)
    return floor


def _mean_around(values: Image, gap: int) -> Image:
    """Over a square ring, which leaves out `gap` samples on each side."""

    def ring(plane: Image) -> Image:
        outer, inner = (
            cv2.boxFilter(plane, -1, (2 * reach + 1,) * 2, normalize=False, borderType=cv2.BORDER_CONSTANT)
            for reach in (gap + 2, gap)
        )
        return cv2.subtract(outer, inner)

    return cv2.divide(ring(values), np.maximum(ring(np.ones_like(values)), 1))
