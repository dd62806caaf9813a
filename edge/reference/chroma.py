"""The fine method's denoising of colour, which rounds nothing."""

from collections.abc import Sequence

import numpy as np

from edge.core.chroma import THRESHOLD
from edge.reference.borders import Floats, extend

_TO_OPPONENTS = np.array([[1, 2, 1], [2, 0, -2], [-1, 2, -1]]) / 4


def smooth_chroma(chroma: Floats, luma: Floats, deviations: Sequence[float]) -> Floats:
    height, width = chroma.shape
    for number, deviation in enumerate(deviations):
        step, pulls = 1 << number, []
        samples, guides = extend(chroma, step), extend(luma, step)
        for y, x in np.ndindex(3, 3):
            difference = samples[y * step :, x * step :][:height, :width] - chroma
            edge = np.abs(guides[y * step :, x * step :][:height, :width] - luma) / 2
            room = np.maximum(THRESHOLD * deviation - edge - np.abs(difference), 0)
            pulls.append(difference.clip(-room, room))
        chroma = chroma + sum(pulls) / 8
    return chroma


def denoise_colors(image: Floats, peak: int, deviations: Sequence[float]) -> Floats:
    """Of RGB or RGBA."""
    luma, *planes = np.moveaxis(image[..., :3] @ _TO_OPPONENTS.T, 2, 0)
    smoothed = np.dstack([luma, *(smooth_chroma(plane, luma, deviations) for plane in planes)])
    return np.dstack([(smoothed @ np.linalg.inv(_TO_OPPONENTS).T).clip(0, peak), image[..., 3:]])
