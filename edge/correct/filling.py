"""Fills in dead pixels from their live neighbours."""

import cv2
import numpy as np

from edge.core.types import Image
from edge.correct.rings import median_of_live, places_of, ring
from edge.frames.defects import Mask


class PixelFiller:
    """Each dead pixel becomes the median of its live neighbours, or with none of those, the nearest live pixel.

    Keep it while the mask holds: a frame then costs only as much as it has dead pixels. Some pixel must be live.
    """

    def __init__(self, dead: Mask) -> None:
        reached = dead & grown(~dead)
        self._reached, self._within = places_of(reached), places_of(dead & ~reached)
        self._around = ring(self._reached, (dead.shape[1], len(dead)))
        self._dead_around, self._nearest = dead[self._around], self._within
        if self._within[0].size:
            rim = grown(dead) & ~dead  # Listing every live pixel would take much memory.
            _, labels = cv2.distanceTransformWithLabels(
                (~rim).view(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
            )
            (rows, columns), nearest = places_of(rim), labels[self._within].astype(np.intp) - 1
            self._nearest = rows[nearest], columns[nearest]

    def fill(self, plane: Image) -> None:
        """In place. The plane may have channels."""
        plane[self._within] = plane[self._nearest]
        plane[self._reached] = median_of_live(plane[self._around], self._dead_around)


def grown(mask: Mask) -> Mask:
    """By one pixel each way."""
    return cv2.dilate(mask.view(np.uint8), np.ones((3, 3), np.uint8)).view(bool)


def filled(plane: Image, dead: Mask) -> Image:
    """A copy."""
    PixelFiller(dead).fill(result := plane.copy())
    return result
