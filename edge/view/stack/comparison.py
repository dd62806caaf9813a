"""Compares a registered plane with the first frame's: its light, its blur, its noise, and what has moved in it."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from edge.view.stack.filters import Floats, blurred, deviation, filtered, median, normal_equations, taps

_MOST_SAMPLES, _SHADES, _FEWEST_IN_SHADE = 12_000, 6, 150
_BINOMIAL, _COARSE = taps(1, 2, 1) / 4, 1.8
# What the difference of two frames keeps of one frame's white noise, after each of those filters.
_NOISE_LEFT = 0.53, 0.205
# The variance that aliasing may add to each, as a share of the texture's. A camera that has not moved has little.
_ALIASING, _ALIASING_IF_STILL = (0.1, 0.004), 0.1
_FALSE_COLOR = 4.0
_NOISIEST_SHADE = 3.0
_BY_CHANCE = 6.0
_MOST_CONTRAST_CHANGE = 2 / 3  # Half or twice.


class Comparison(NamedTuple):
    gain: float
    offset: float
    """These two bring the plane to the first frame's light."""
    blur: float
    """The variance of its blur less that of the first frame's, in square pixels."""
    noise: float
    """The deviation of white noise that would do as much harm as its own."""
    coarseness: float
    """Of the usual difference: 1 for white noise, up to about 2 for a camera's, and more between two scenes."""
    misfit: Floats
    """For each pixel, the square of the difference around it, over what noise and aliasing would explain."""
    texture: Floats
    """The energy of the finest detail that both frames have around each pixel."""


class FirstPlane:
    """One plane of the first frame, with what each comparison needs of it."""

    def __init__(self, plane: Floats, least_noise: float) -> None:
        self.plane, self._least_noise = plane, least_noise
        self._smooth = filtered(plane, _BINOMIAL, _BINOMIAL)
        self._texture = _texture(plane, self._smooth)
        count = min(plane.size, _MOST_SAMPLES)
        self._places = np.sort(np.random.default_rng(0).choice(plane.size, count, replace=False))

    def compare(self, plane: Floats, inside: Floats, luma_texture: Floats | None, *, moved: bool) -> Comparison:
        """Only the pixels `inside` the frame count. A mosaic makes false colours of the texture of brightness."""
        places = self._places[inside.take(self._places)]
        places = places if places.size else self._places
        smooth = filtered(plane, _BINOMIAL, _BINOMIAL)
        # The noise of a sum is independent of that of the difference, so fitting one to the other has no bias.
        mean, change = (smooth + self._smooth) / 2, smooth - self._smooth
        curvature = cv2.Laplacian(mean, -1, borderType=cv2.BORDER_REFLECT)
        offset, contrast, spread = self._fit(change.take(places), mean.take(places), curvature.take(places))
        change -= offset + contrast * mean + spread * curvature
        change *= inside
        texture = np.minimum(_texture(plane, smooth), self._texture)
        if luma_texture is not None:
            texture += _FALSE_COLOR * luma_texture
        shade = blurred(mean, _COARSE)

        flat = places[_flattest(blurred(np.abs(curvature), _COARSE).take(places))]
        changes, noises, usual, misfit = (change, blurred(change, _COARSE)), [], [], np.zeros_like(change)
        for each, left, aliasing in zip(changes, _NOISE_LEFT, _ALIASING, strict=True):
            noise = max(deviation(each.take(flat)), left * self._least_noise)
            allowed = _by_shade(each.take(places), shade.take(places), noise, shade)
            allowed += aliasing * (1 if moved else _ALIASING_IF_STILL) * texture
            np.maximum(misfit, each * each / allowed, out=misfit)
            noises.append(noise / left)
            usual.append(max(deviation(each.take(places)) / left, self._least_noise))
        gain = (2 - contrast) / (2 + contrast)
        return Comparison(gain, -offset * (1 + gain) / 2, 2 * spread, noises[0], usual[1] / usual[0], misfit, texture)

    def _fit(self, change: Floats, mean: Floats, curvature: Floats) -> tuple[float, float, float]:
        """The change as an offset, and shares of the mean and the curvature. What chance could explain is 0."""
        middle = float(mean.mean())
        terms, left = np.stack([np.ones_like(mean), mean - middle, curvature]), change - median(change)
        for _ in range(4):
            variance = max(deviation(left), self._least_noise) ** 2
            matrix, sums = normal_equations(terms, change, 1 / (variance + left * left / 9))
            covariance = np.linalg.pinv(matrix + np.eye(3))
            fit = covariance @ sums
            left = change - np.einsum("i,in->n", fit.astype(np.float32), terms)
        # Smoothing has made neighbours alike, so samples that lie close together tell less.
        crowding = math.sqrt(1 + 6 * len(change) / self.plane.size)
        offset, contrast, spread = fit * (np.abs(fit) > _BY_CHANCE / 1.5 * crowding * np.sqrt(np.diag(covariance)))
        contrast = min(max(contrast, -_MOST_CONTRAST_CHANGE), _MOST_CONTRAST_CHANGE)
        return float(offset - contrast * middle), float(contrast), float(spread)


def _texture(plane: Floats, smooth: Floats) -> Floats:
    """The energy of the finest detail around each pixel."""
    return blurred(np.square(plane - smooth), _COARSE)


def _flattest(roughness: Floats) -> Floats:
    return np.asarray(roughness <= np.partition(roughness, len(roughness) // 3)[len(roughness) // 3])


def _by_shade(changes: Floats, shades: Floats, noise: float, at: Floats) -> Floats:
    """The variance of noise at these shades. Where most of a shade moves, it must not pass for noise."""
    parts = np.array_split(np.argsort(shades), min(max(len(shades) // _FEWEST_IN_SHADE, 1), _SHADES))
    levels = [float(shades[part[len(part) // 2]]) for part in parts]
    variances = np.square(np.clip([deviation(changes[part]) for part in parts], noise, _NOISIEST_SHADE * noise))
    # Through a table, which is several times quicker than interpolating for each pixel.
    step = (levels[-1] - levels[0]) / 255 or 1.0
    table = np.interp(levels[0] + step * np.arange(256), levels, variances).astype(np.float32)
    return cv2.LUT(((at - levels[0]) / step).clip(0, 255).astype(np.uint8), table)
