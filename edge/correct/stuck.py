"""Finds the pixels that stay fixed while their neighbours' noise goes on."""

import zlib
from collections import deque

import cv2
import numpy as np

from edge.core.types import Image
from edge.correct.specks import has_halo, specks_and_lines
from edge.frames.defects import Mask

# Clear noise gives this much in about 16 frames. A real Lepton's sound pixels reach a third of it.
_ENOUGH = 24
_REMEMBERED_FRAMES = 64
# Of larger frames only some are examined, so that none costs more on average than one of this size.
_MOST_PIXELS = 640 * 512


class StuckPixels:
    """Gathers evidence from one stream's frames, which need not be consecutive.

    A neighbour shows noise when it turns back to a third value. A scene that warms or drifts does not turn, and a
    coarse scale that flickers has only two values. Some neighbours must turn up while others turn down, which a
    flickering light does not do.
    """

    def __init__(self, first: Image) -> None:
        self.mask: Mask = np.zeros(first.shape, bool)
        self._last, self._before = first.copy(), first.copy()
        """Each pixel's value, and the different one that it had before."""
        self._evidence, self._age = np.zeros(first.shape, np.uint8), np.zeros(first.shape, np.uint8)
        """Both count from the pixel's last change."""
        self._seen = deque([zlib.crc32(self._last.data)], _REMEMBERED_FRAMES)
        self._passed_over = 0

    def suits(self, plane: Image) -> bool:
        return (plane.shape, plane.dtype) == (self._last.shape, self._last.dtype)

    def add(self, plane: Image) -> None:
        """The plane holds no NaN."""
        if self.mask.any():
            self.mask &= plane == self._last
        self._passed_over += 1
        if self._passed_over * _MOST_PIXELS >= plane.size:
            self._passed_over = 0
            self._examine(plane.copy())

    def _examine(self, plane: Image) -> None:
        last, before = self._last, self._before
        fixed = plane == last
        # A short file that is played over and over says nothing new.
        if (digest := zlib.crc32(plane.data)) not in self._seen:
            self._seen.append(digest)
            is_third = plane != before
            ups = _count_around((plane > last) & (last < before) & is_third)
            downs = _count_around((plane < last) & (last > before) & is_third)
            self._evidence += np.minimum(ups, downs)
            self._age += self._age < np.iinfo(np.uint8).max
        self._evidence *= fixed & ~self.mask
        self._age *= fixed
        cv2.copyTo(last, (~fixed).view(np.uint8), before)
        self._last = plane
        if (suspects := self._evidence >= _ENOUGH).any():
            self._evidence[suspects] = 0
            self.mask |= self._judged(plane, suspects)

    def _judged(self, plane: Image, suspects: Mask) -> Mask:
        """Something that saturates the sensor is fixed too, but it is broad, or warms the pixels around it."""
        as_long = self._age >= self._age[suspects].min()
        stuck = suspects & specks_and_lines(as_long)
        highest = stuck & (plane == plane.max())
        stuck[highest] = ~has_halo(plane, highest, as_long)
        return stuck


def _count_around(mask: Mask) -> Image:
    return cv2.boxFilter(mask.view(np.uint8), -1, (3, 3), normalize=False)
