"""The spectra of blocks from all over a picture, summed up for the estimator. Every sum is exact, so machines agree."""

import math
from functools import lru_cache

import numpy as np

from edge.core.definitions.integers import Integers
from edge.core.types import Image, Size, size_of

SIDE = 8
MOST_BLOCKS, FEWEST_BLOCKS = 1024, 6
STEPS_IN_A_LEVEL = 16
STEPS_IN_AN_OCTAVE = 32

# The cosine transform in whole numbers, each row close to this length.
_LENGTH = 256
_ANGLES = np.outer(range(SIDE), np.arange(SIDE) + 0.5) * np.pi / SIDE
_COSINES = np.rint(np.cos(_ANGLES) * np.where(_ANGLES > 0, 0.5, 0.125**0.5) * _LENGTH)
_FREQUENCIES = np.add.outer(range(SIDE), range(SIDE)).ravel()
_FINE = _FREQUENCIES >= 9
_COARSE = ~_FINE & (_FREQUENCIES > 0)

# The band of each frequency. Bands 7 and 8 lie where a Bayer mosaic puts colour: at the end of an axis, and of both.
_BAND_OF = np.array(
    [
        [-1, 0, 1, 2, 2, 3, 3, 7],
        [0, 1, 1, 2, 2, 3, 3, 7],
        [1, 1, 2, 2, 4, 4, 4, 5],
        [2, 2, 2, 4, 4, 4, 5, 5],
        [2, 2, 4, 4, 4, 5, 5, 6],
        [3, 3, 4, 4, 5, 5, 6, 6],
        [3, 3, 4, 5, 5, 6, 8, 8],
        [7, 7, 5, 5, 6, 6, 8, 8],
    ]
)
_BANDS = (_BAND_OF.reshape(-1, 1) == np.arange(_BAND_OF.max() + 1)).astype(np.float64)
_WIDTHS = _BANDS.sum(0).astype(np.int64)
_RANKING_BANDS = [0, 1, 2, 3, 4, 7]
_ROUNDING_ENERGY = STEPS_IN_A_LEVEL**2 // 12
# Blocks are ranked from calm to busy, and grouped up to each of these 32nds.
_GROUP_ENDS = np.array([1, 3, 8, 16, 25, 32])
_CHESSBOARD = np.indices((SIDE - 2, SIDE - 2)).sum(0) % 2 == 0
_CLEAREST_TRACE = 128


@lru_cache(maxsize=8)
def _places(size: Size, most: int) -> tuple[Integers, Integers]:
    """The tops and lefts of blocks that are spread over the picture."""
    shape = size[1] // SIDE, size[0] // SIDE
    count = math.prod(shape)
    chosen = np.arange(min(count, most), dtype=np.int64)
    if count > most:  # One from each stretch, at a place in it that follows no pattern of a scene.
        chosen = (chosen * 256 + chosen * 157 % 256) * count // (256 * most)
    y, x = np.unravel_index(chosen.astype(np.intp), shape)
    return y * SIDE, x * SIDE


def sample_blocks(image: Image, most: int = MOST_BLOCKS) -> Integers:
    """Of shape (blocks, SIDE, SIDE), and then the image's channels."""
    if min(size_of(image)) < SIDE:
        return np.zeros((0, SIDE, SIDE, *image.shape[2:]), image.dtype)
    windows = np.lib.stride_tricks.sliding_window_view(image, (SIDE, SIDE), (0, 1))
    return np.moveaxis(windows[_places(size_of(image), most)], (-2, -1), (1, 2))


def unclipped(blocks: Integers) -> Integers:
    """Which blocks can tell. Noise is cut short where a picture is clipped, and is missing from a black bar."""
    samples = blocks.reshape(len(blocks), SIDE * SIDE)
    lows, highs = samples.min(1), samples.max(1)
    return np.flatnonzero((lows > lows.min()) & (highs < highs.max())) if len(blocks) else np.zeros(0, np.intp)


def transformed(blocks: Integers) -> Integers:
    """Each block's spectrum as a row, times _LENGTH². Floats hold these whole numbers exactly."""
    return np.asarray(_COSINES @ blocks.astype(np.float64) @ _COSINES.T).reshape(len(blocks), SIDE * SIDE)


def white_deviation(spectra: Integers) -> float:
    """After Ponomarenko and others (2007): the calmest blocks are taken to be flat, and their finest detail noise.

    White noise is independent between coarse detail and fine, so choosing by one does not bias the other.
    """
    if len(spectra) < FEWEST_BLOCKS:
        return 0.0
    energies = np.square(spectra.astype(np.int64) // _LENGTH)
    calmest = np.argsort(energies[:, _COARSE].sum(1), kind="stable")[: max(FEWEST_BLOCKS, len(spectra) // 32)]
    fine = energies[calmest][:, _FINE]
    variance = int(fine.sum()) / (fine.size * _LENGTH**2) - 1 / 12
    return round(math.sqrt(max(variance, 0)) * STEPS_IN_A_LEVEL) / STEPS_IN_A_LEVEL


def signature(blocks: Integers, spectra: Integers) -> tuple[Integers, int]:
    """The logarithm of each band's energy in each group of blocks, less a level, and the trace of a mosaic.

    The level is given apart, so the rest is the same for a picture of any contrast or depth.
    """
    squares = np.square(np.floor(spectra * (STEPS_IN_A_LEVEL / _LENGTH**2) + 0.5))
    # One large product would wake OpenBLAS's threads, which then spin for a tenth of a second.
    energies = (squares[:, None] @ _BANDS)[:, 0].astype(np.int64)
    energies = energies[np.argsort(energies[:, _RANKING_BANDS].sum(1), kind="stable")]
    ends = np.maximum(_GROUP_ENDS * len(energies) // _GROUP_ENDS[-1], np.arange(len(_GROUP_ENDS)) + 1)
    starts = np.concatenate([[0], ends[:-1]])
    means = np.add.reduceat(energies, starts) // np.outer(ends - starts, _WIDTHS)
    logarithms = logarithm(np.maximum(means, _ROUNDING_ENERGY))
    level = int(logarithms[:2].sum()) // logarithms[:2].size
    return np.append(logarithms - level, _mosaic_trace(blocks)), level


def _mosaic_trace(blocks: Integers) -> int:
    """Demosaicing leaves the picture rougher on one colour of a chessboard than on the other. In 1024ths."""
    samples = np.ascontiguousarray(blocks.transpose(1, 2, 0), np.int32)
    around = samples[1:-1, :-2] + samples[1:-1, 2:] + samples[:-2, 1:-1] + samples[2:, 1:-1]
    roughness = np.abs(4 * samples[1:-1, 1:-1] - around).astype(np.int64)
    black, white = roughness[_CHESSBOARD].sum(0), roughness[~_CHESSBOARD].sum(0)
    return min(abs(int(((black - white) * 1024 // (black + white + 1)).sum())) // len(blocks), _CLEAREST_TRACE)


def logarithm(values: Integers) -> Integers:
    """To base 2, in STEPS_IN_AN_OCTAVE. It is straight between powers of two, which needs no rounded function."""
    mantissas, exponents = np.frexp(values)
    return np.asarray((2 * mantissas + exponents - 2) * STEPS_IN_AN_OCTAVE // 1, np.int64)


def power(logarithms: Integers) -> Integers:
    """The inverse of `logarithm`, in floats."""
    octaves, steps = np.divmod(logarithms, STEPS_IN_AN_OCTAVE)
    return np.asarray(np.ldexp(1 + steps / STEPS_IN_AN_OCTAVE, octaves.astype(np.int32)))
