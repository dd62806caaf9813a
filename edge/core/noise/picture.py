"""Measures the noise in one picture, after Ponomarenko and others (2007).

The blocks with the least coarse detail are taken to be flat, and their finest detail to be noise. White noise is
independent between the two, so choosing by one does not bias the other. Every sum is exact, so all machines agree.
"""

import math
from functools import lru_cache

import numpy as np

from edge.core.definitions.integers import Integers
from edge.core.types import Image, Size, size_of

_SIDE = 8
_MOST_BLOCKS, _FEWEST_BLOCKS, _FLAT_SHARE = 1024, 6, 32
_STEPS_IN_A_LEVEL = 16
_ROUNDING_VARIANCE = 1 / 12

# The cosine transform in whole numbers, each row close to this length.
_LENGTH = 256
_ANGLES = np.outer(range(_SIDE), np.arange(_SIDE) + 0.5) * np.pi / _SIDE
_COSINES = np.rint(np.cos(_ANGLES) * np.where(_ANGLES > 0, 0.5, 0.125**0.5) * _LENGTH)
_FREQUENCIES = np.add.outer(range(_SIDE), range(_SIDE))
_FINE = _FREQUENCIES >= 9
_COARSE = ~_FINE & (_FREQUENCIES > 0)


@lru_cache(maxsize=4)
def _places(size: Size, channels: int) -> tuple[Integers, Integers, Integers]:
    """The top, left and channel of blocks that are spread over the picture."""
    shape = size[1] // _SIDE, size[0] // _SIDE, channels
    count = math.prod(shape)
    chosen = np.arange(min(count, _MOST_BLOCKS), dtype=np.int64)
    if count > _MOST_BLOCKS:  # One from each stretch, at a place in it that follows no pattern of a scene.
        chosen = (chosen * 256 + chosen * 157 % 256) * count // (256 * _MOST_BLOCKS)
    y, x, channel = np.unravel_index(chosen.astype(np.intp), shape)
    return y * _SIDE, x * _SIDE, channel


def measure_noise(image: Image) -> float:
    """The deviation of white noise, in the picture's own levels; 0 if too little of the picture can tell."""
    if min(size_of(image)) < _SIDE:
        return 0.0
    samples = np.atleast_3d(image)
    windows = np.lib.stride_tricks.sliding_window_view(samples, (_SIDE, _SIDE), (0, 1))
    blocks = windows[_places(size_of(image), samples.shape[2])]
    # Noise is cut short where a picture is clipped, and is missing from a black bar.
    lows, highs = blocks.min((1, 2)), blocks.max((1, 2))
    blocks = blocks[(lows > lows.min()) & (highs < highs.max())]
    if len(blocks) < _FEWEST_BLOCKS:
        return 0.0
    spectra = (_COSINES @ blocks.astype(np.float64) @ _COSINES.T).astype(np.int64) // _LENGTH
    flattest = np.argsort(np.square(spectra[:, _COARSE]).sum(1), kind="stable")
    fine = spectra[flattest[: max(_FEWEST_BLOCKS, len(blocks) // _FLAT_SHARE)]][:, _FINE]
    variance = int(np.square(fine).sum()) / (fine.size * _LENGTH**2) - _ROUNDING_VARIANCE
    return round(math.sqrt(max(variance, 0)) * _STEPS_IN_A_LEVEL) / _STEPS_IN_A_LEVEL
