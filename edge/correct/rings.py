"""Gathers the surroundings of a few pixels, without a pass over all the others."""

import numpy as np
from numpy.typing import NDArray

from edge.core.types import Image, Size
from edge.frames.defects import Mask

Places = tuple[NDArray[np.intp], NDArray[np.intp]]
"""Rows and columns, as an index."""


def places_of(mask: Mask) -> Places:
    rows, columns = np.divmod(np.flatnonzero(mask), mask.shape[1])  # Far quicker than nonzero in two dimensions.
    return rows, columns


def ring(places: Places, size: Size, radius: int = 1, *, straight: bool = False) -> Places:
    """A row for each place, of the square of pixels around it, mirrored at the picture's edges.

    If `straight`, it has only the four in the place's own row and column.
    """
    down, across = np.mgrid[-radius : radius + 1, -radius : radius + 1]
    on_ring = (np.maximum(abs(down), abs(across)) == radius) & ((down * across == 0) | (not straight))

    def mirrored(middles: NDArray[np.intp], steps: NDArray[np.intp], length: int) -> NDArray[np.intp]:
        return np.asarray(np.maximum(length - 1 - abs(length - 1 - abs(middles[:, np.newaxis] + steps)), 0))

    return mirrored(places[0], down[on_ring], size[1]), mirrored(places[1], across[on_ring], size[0])


def median_of_live(values: Image, dead: Mask) -> Image:
    """Of each row of a ring's values, which may have channels. It is infinite where all are dead."""
    hidden = dead.reshape(dead.shape + (1,) * (values.ndim - 2))
    ranked = np.sort(np.where(hidden, np.inf, values.astype(np.float64)), axis=1)
    live, each = (~dead).sum(axis=1), np.arange(len(dead))
    return np.asarray((ranked[each, (live - 1) // 2] + ranked[each, live // 2]) / 2)
