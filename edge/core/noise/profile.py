"""A source's noise, by plane, scale and brightness."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

SCALES = (1, 2, 4, 8)
"""The sides of the squares over which noise is averaged. White noise falls as 1 / side, and a camera's less."""


@dataclass(frozen=True, eq=False)
class NoiseProfile:
    """All figures are in the frame's own levels. Planes are Y, U and V, or R, G and B, or grey alone; never alpha."""

    deviations: Floats
    """(plane, scale, shade): the deviation of the mean of a square of that plane's own samples, for each of SCALES."""
    shades: Floats
    """(plane, shade): rising levels of brightness, each with an equal part of the picture."""
    temporal: bool = False
    """Measured from the change between frames, which no texture can be mistaken for. If not, from one picture."""
    stillness: float = 1.0
    """The share of the scene's texture that stays in place. Where little does, the deviations are only upper limits."""
    patchiness: float = 1.0
    """The noise of the noisiest blocks over that of their shade. Denoising and codecs raise it from about 1.1."""

    @classmethod
    def white(cls, deviation: float, planes: int = 1) -> Self:
        """White noise that is the same at every brightness."""
        by_scale = deviation / np.array(SCALES, np.float64)
        return cls(np.tile(by_scale[:, None], (planes, 1, 1)), np.zeros((planes, 1)))

    def deviation(self, plane: int = 0, scale: int = 1) -> float:
        """Over the whole picture, as the root of the mean variance. `scale` is one of SCALES."""
        by_shade = self.deviations[plane, SCALES.index(scale)].tolist()
        return math.sqrt(math.fsum(each * each for each in by_shade) / len(by_shade))

    def at(self, levels: ArrayLike, plane: int = 0, scale: int = 1) -> Floats:
        """The deviation where the picture has these levels."""
        return np.asarray(
            np.interp(np.asarray(levels), self.shades[plane], self.deviations[plane, SCALES.index(scale)])
        )

    def of_planes(self, planes: Sequence[int]) -> Self:
        """In this order."""
        return replace(self, deviations=self.deviations.take(planes, 0), shades=self.shades.take(planes, 0))

    def mapped(self, offset: float, gain: float) -> Self:
        """For the same picture, once each of its levels has become `offset + gain * level`."""
        return replace(self, deviations=self.deviations * gain, shades=offset + gain * self.shades)

    def scaled(self, factor: float) -> Self:
        """The same picture with `factor` times the noise, as merging leaves it."""
        return replace(self, deviations=self.deviations * factor)
