"""What one picture tells of its noise, and of the camera that it came from.

A camera's noise is coarse, so its finest detail says little, and at middle frequencies it looks like texture. What
tells them apart is how the spectrum changes from calm blocks to busy ones. A small network, which tools/fine trains
through the simulated camera, reads that in integers, so all machines agree.
"""

import itertools
import math
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edge.core.chroma import opponents
from edge.core.definitions.integers import Integers, shift_rounded
from edge.core.noise import spectra
from edge.core.noise.profile import SCALES, Floats, NoiseProfile
from edge.core.types import ORIGINS, Condition, Image

WEIGHTS_FILE = Path(__file__).with_name("estimator.npz")
WEIGHT_BITS = 10
SCORE_UNIT = 4 * spectra.STEPS_IN_AN_OCTAVE
"""A lead of so much makes an origin e times as likely."""
FEW_BLOCKS = 256

# A camera's weights do a resized picture more harm than the reverse, and most cameras sharpen.
_PRIORS = SCORE_UNIT * np.array([2, 0, 1])
_BLOCKS_FOR_AN_ORIGIN = 48
_COARSEST_WHITE = 8
_SHADES = 4


class Estimate(NamedTuple):
    """Of one plane."""

    scores: Integers
    """For each of ORIGINS. The greatest is the likeliest."""
    coarse: Floats
    """At each of SCALES, the deviation of a square's mean, if the picture is a camera's."""
    white: float
    """The deviation of a sample if it is not."""

    @property
    def origin(self) -> str:
        return ORIGINS[int(self.scores.argmax())]

    def deviations(self, origin: str) -> Floats:
        return self.white / np.array(SCALES) if origin == ORIGINS[0] else self.coarse


class Examination(NamedTuple):
    luma: Estimate
    chroma: list[Estimate]
    passes: int
    """Of denoising chroma. Planes that are subsampled need one fewer."""
    in_channels: float | None = None
    """The white noise of RGB's own channels, which is more than luma's unless chroma is denoised."""

    def condition(self, origin: str | None = None) -> Condition:
        """What fine is told, if the picture has this origin. By default it has the likeliest."""
        origin = origin or self.luma.origin
        chroma = [estimate.deviations(origin) for estimate in self.chroma]
        condition = condition_of(origin, self.luma.deviations(origin), chroma, self.passes)
        if self.in_channels is None or condition.chroma or origin != ORIGINS[0]:
            return condition
        return condition._replace(deviation=self.in_channels)


def condition_of(origin: str, luma: Floats, chroma: Sequence[Floats], passes: int) -> Condition:
    """From each plane's deviations at SCALES."""
    both = ((chroma[0] + chroma[1]) / 2).tolist() if chroma else []
    return Condition(origin, SCALES[1] * float(luma[1]), tuple(both[:passes])).scaled(1)


def examine(image: Image, chroma: Sequence[Image] = ()) -> Examination:
    """Grey, or luma with its planes of chroma, or RGB or BGR. Alpha is left out."""
    blocks = spectra.sample_blocks(image)
    if blocks.ndim == 4 and blocks.shape[3] >= 3:
        luma, *colors = opponents(blocks)
        few = slice(None, None, -(-len(blocks) // FEW_BLOCKS) or 1)
        channels = np.moveaxis(blocks[few, ..., :3], 3, 1).reshape(-1, spectra.SIDE, spectra.SIDE)
        white = spectra.white_deviation(spectra.transformed(channels[spectra.unclipped(channels)]))
        return Examination(_estimate(luma), [_estimate(each[few]) for each in colors], 3, white)
    luma = blocks if blocks.ndim == 3 else blocks[..., 0]
    is_subsampled = bool(chroma) and chroma[0].shape != image.shape
    estimates = [_estimate(spectra.sample_blocks(plane, FEW_BLOCKS)) for plane in chroma]
    return Examination(_estimate(luma), estimates, 3 - is_subsampled)


def noise_profile(image: Image, chroma: Sequence[Image] = ()) -> NoiseProfile:
    """The same picture's noise by plane, scale and brightness. It is 0 where too little of the picture can tell."""
    origin, channels = examine(image).luma.origin, np.moveaxis(np.atleast_3d(image), 2, 0)
    pairs = [(plane, plane) for plane in channels[: 3 if len(channels) >= 3 else 1]]
    for plane in chroma:
        down, across = (math.ceil(whole / part) for whole, part in zip(image.shape, plane.shape, strict=True))
        pairs.append((plane, image[::down, ::across]))
    deviations, shades = zip(*(_by_shade(*pair, origin) for pair in pairs), strict=True)
    return NoiseProfile(np.array(deviations), np.array(shades))


def _by_shade(plane: Image, luma: Image, origin: str) -> tuple[Floats, Floats]:
    blocks, levels = spectra.sample_blocks(plane), spectra.sample_blocks(luma).sum((1, 2), np.int64)
    whole, usable = _estimate(blocks).deviations(origin), spectra.unclipped(blocks)
    parts = np.array_split(usable[np.argsort(levels[usable], kind="stable")], _SHADES)
    shades = np.array([int(levels[part].sum()) / max(len(part), 1) / spectra.SIDE**2 for part in parts])
    if not whole[1] or len(usable) < _SHADES * _BLOCKS_FOR_AN_ORIGIN:
        return np.outer(whole, np.ones(_SHADES)), shades
    shares = _line_below(shades, np.array([_estimate_from(blocks[part]).deviations(origin)[1] for part in parts]))
    shares = np.maximum(shares / whole[1], 0.25)
    if origin != ORIGINS[0]:  # The network knows the mean best from the whole plane. The white figure is the least.
        shares /= math.sqrt(math.fsum(shares * shares) / _SHADES)
    return np.outer(whole, shares), shades


def _line_below(shades: Floats, deviations: Floats) -> Floats:
    """A shade with no calm area measures too high, so take the lowest line from a darker shade to a brighter one."""
    lines = [
        deviations[dark] + (deviations[bright] - deviations[dark]) * (shades - shades[dark]) / span
        for dark, bright in itertools.product(range(_SHADES // 2), range(_SHADES // 2, _SHADES))
        for span in [max(shades[bright] - shades[dark], 1)]
    ]
    return np.asarray(np.maximum(min(lines, key=math.fsum), deviations.min()))


@cache
def _layers() -> list[Integers]:
    with np.load(WEIGHTS_FILE) as arrays:
        return [arrays[name].astype(np.int64) for name in sorted(arrays.files)]


def _estimate(blocks: Integers) -> Estimate:
    return _estimate_from(blocks[spectra.unclipped(blocks)])


def _estimate_from(blocks: Integers) -> Estimate:
    if len(blocks) < spectra.FEWEST_BLOCKS:
        return Estimate(_PRIORS, np.zeros(len(SCALES)), 0.0)
    transformed = spectra.transformed(blocks)
    values, level = spectra.signature(blocks, transformed)
    for number, layer in enumerate(_layers()):
        values = shift_rounded((np.maximum(values, 0) if number else values) @ layer[:-1] + layer[-1], WEIGHT_BITS)
    coarse = np.sqrt(spectra.power(values[len(ORIGINS) :] + level)) / spectra.STEPS_IN_A_LEVEL / np.array(SCALES)
    white, scores = spectra.white_deviation(transformed), _PRIORS.copy()
    if len(blocks) >= _BLOCKS_FOR_AN_ORIGIN:
        scores += values[: len(ORIGINS)]
        # A codec hides a camera's other traces. But noise that has lost its finest part is no resized picture's.
        if SCALES[1] * coarse[1] > _COARSEST_WHITE * white + 1:
            scores[0] = min(scores[0], scores[1:].max() - 2 * SCORE_UNIT)
    return Estimate(scores, coarse, white)
