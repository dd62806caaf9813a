"""Tells the shape of a sensor's defect from that of something in the scene."""

import cv2
import numpy as np

from edge.core.types import Image, size_of
from edge.correct.rings import places_of, ring
from edge.frames.defects import Mask

_LARGEST_SPECK, _MOST_WHOLE_LINES = 4, 4
# A blur of half a pixel spreads twice this share of a point even to the neighbour that it lies furthest from.
_HALO_SHARE = 1 / 128


def specks_and_lines(mask: Mask) -> Mask:
    """A sensor loses a few pixels together, or a row or column. Anything broader is in the scene."""
    lines = whole_lines(mask)  # Set apart, since they may cross each other or touch a speck.
    _, labels, groups, _ = cv2.connectedComponentsWithStats((mask & ~lines).view(np.uint8))
    thickness = np.minimum(groups[:, cv2.CC_STAT_WIDTH], groups[:, cv2.CC_STAT_HEIGHT])
    is_small: Mask = (groups[:, cv2.CC_STAT_AREA] <= _LARGEST_SPECK) | (thickness == 1)
    return lines | mask & is_small[labels.astype(np.intp)]


def whole_lines(mask: Mask) -> Mask:
    """The rows and columns that it fills, each on its own. Many would be a grid in the scene, and give none."""
    rows, columns = (_alone(np.asarray(mask.all(axis=axis))) for axis in (1, 0))
    return np.asarray(np.logical_or.outer(rows, columns) & (rows.sum() + columns.sum() <= _MOST_WHOLE_LINES))


def _alone(flags: Mask) -> Mask:
    padded = np.pad(flags, 1)
    return flags & ~padded[:-2] & ~padded[2:]


def has_halo(plane: Image, bright: Mask, ignored: Mask) -> Mask:
    """For each bright pixel, whether the picture rises towards it from every side, as to all that a lens shows."""
    places = places_of(bright)
    near, far = (ring(places, size_of(plane), radius, straight=True) for radius in (1, 2))
    beyond = plane[far].astype(np.float64)
    rises = plane[near] - beyond > _HALO_SHARE * (plane[places][:, np.newaxis] - beyond)
    unknown = ignored[near] | ignored[far]
    return np.asarray((rises | unknown).all(axis=1) & ~unknown.all(axis=1))
