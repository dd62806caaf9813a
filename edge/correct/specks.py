"""Tells the shape of a sensor's defect from that of something in the scene."""

import cv2
import numpy as np

from edge.core.types import Image, size_of
from edge.correct.rings import median_of_live, places_of, ring
from edge.frames.defects import Mask

_LARGEST_SPECK = 4
# A blur of half a pixel spreads over twice this share of a point to its neighbours.
_HALO_SHARE = 1 / 32


def specks_and_lines(mask: Mask) -> Mask:
    """A sensor loses a few pixels together, or a row or column. Anything broader is in the scene."""
    _, labels, groups, _ = cv2.connectedComponentsWithStats(mask.view(np.uint8))
    thickness = np.minimum(groups[:, cv2.CC_STAT_WIDTH], groups[:, cv2.CC_STAT_HEIGHT])
    is_small: Mask = (groups[:, cv2.CC_STAT_AREA] <= _LARGEST_SPECK) | (thickness == 1)
    return mask & is_small[labels.astype(np.intp)]


def has_halo(plane: Image, bright: Mask, ignored: Mask) -> Mask:
    """For each of the bright pixels, whether the picture rises towards it, as it does to whatever came through a lens."""
    places = places_of(bright)
    near, far = (ring(places, size_of(plane), radius) for radius in (1, 2))
    inner, outer = (median_of_live(plane[each], ignored[each]) for each in (near, far))
    with np.errstate(invalid="ignore"):
        return np.asarray(inner - outer > _HALO_SHARE * (plane[places] - outer))
