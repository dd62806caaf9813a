"""Takes noise out of a plane of chroma."""

import numpy as np

from edge.core.definitions.integers import extended, shift_rounded
from edge.core.types import Image


def smooth_chroma(source: Image, out: Image, guide: Image, step: int, threshold: int) -> None:
    """Move each sample towards the mean of the eight that are `step` away, which is at most 4.

    A difference counts in full up to half the threshold, and not at all from the threshold on. The guide's own
    difference comes off the threshold, so colour stops at its edges.
    """
    height, width = source.shape
    samples, guides = (extended(plane, -step, -step, width + 2 * step, height + 2 * step) for plane in (source, guide))
    total = np.zeros(source.shape, np.int32)
    for y, x in np.ndindex(3, 3):
        window = np.s_[y * step : y * step + height, x * step : x * step + width]
        difference = samples[window] - source
        room = (threshold - np.abs(guides[window] - guide) - np.abs(difference)).clip(0)
        total += difference.clip(-room, room)
    out[...] = source + shift_rounded(total, 3)
