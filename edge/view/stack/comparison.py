"""Compares a registered plane with the first frame's: its light, its blur, its noise, and what has moved in it."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from edge.view.stack.filters import Floats, blurred, deviation, filtered, median, normal_equations, quantile, taps
from edge.view.stack.registration import Alignment

_FEWEST_PIXELS, _MOST_SAMPLES, _SHADES, _FEWEST_IN_SHADE = 64, 12_000, 6, 150
_BINOMIAL, _COARSE = taps(1, 2, 1) / 4, 1.8
# What the difference of two frames keeps of one frame's white noise, after each of those filters, and between them.
_NOISE_LEFT, _NOISE_IN_BAND = (0.53, 0.205), 0.41
_ROOM = 1.0, 1.3  # A camera's noise is coarser than white noise.
# The variance that aliasing or a codec may add to each, as a share of the texture's.
_ALIASING = 0.1, 0.004
# Even noise leaves this share of the pixels within this misfit. Patchy noise is allowed up to so many times more.
_NEARLY_ALL, _USUAL_MISFIT, _PATCHIEST = 0.95, 4.0, 4.0
_FALSE_COLOR = 4.0
_NOISIEST_SHADE, _MOST, _DEVIATIONS_IN_MOST = 3.0, 0.8, 1.28
_CODEC_NOISE = 4.0
"""The least noise that is allowed for, in errors of rounding."""
# A step of blur, as a variance in square pixels: at least this, and more where noise hides the scene's curvature.
_HARMLESS_BLUR, _BLUR_IN_NOISE = 0.08, 0.4
_BY_CHANCE = 4.0
_MOST_CONTRAST_CHANGE = 2 / 3  # Half or twice.


class Comparison(NamedTuple):
    gain: float
    offset: float
    """These two bring the plane to the first frame's light."""
    blur: float
    """How much more it has than the first frame, in steps that would just show above the noise."""
    noise: float
    """Its deviation, where the scene is flat."""
    coarseness: float
    """Of the usual difference: about 1 for noise, and 2 or more between two scenes."""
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
        # Smoothing leaves more noise near the border, and a very few pixels cannot tell what their noise is.
        can_tell = np.full_like(plane, plane.size >= _FEWEST_PIXELS)
        self._judged = cv2.GaussianBlur(can_tell, (0, 0), _COARSE, borderType=cv2.BORDER_CONSTANT)
        count = min(plane.size, _MOST_SAMPLES)
        self._places = np.sort(np.random.default_rng(0).choice(plane.size, count, replace=False))

    def compare(self, plane: Floats, inside: Floats, alignment: Alignment, luma_texture: Floats | None) -> Comparison:
        """Only the pixels `inside` the frame count. A mosaic makes false colours of the texture of brightness."""
        places = self._places[inside.take(self._places)]
        places = places if places.size else self._places
        smooth = filtered(plane, _BINOMIAL, _BINOMIAL)
        # The noise of a sum is independent of that of the difference, so fitting one to the other has no bias.
        mean, change = (smooth + self._smooth) / 2, smooth - self._smooth
        change *= inside
        changes, means = (change, blurred(change, _COARSE)), (mean, blurred(mean, _COARSE))
        curvatures = [cv2.Laplacian(each, -1, borderType=cv2.BORDER_REFLECT) for each in means]
        # On the coarse scale, where neither aliasing nor more noise can pass for sharpness.
        coarse = (each[1].take(places) for each in (changes, means, curvatures))
        offset, contrast, spread = self._fit(*coarse, alike=alignment.shares_edges)
        texture = np.minimum(_texture(plane, smooth), self._texture)
        if luma_texture is not None:
            texture += _FALSE_COLOR * luma_texture

        if offset or contrast or spread:
            for each, level, curvature in zip(changes, means, curvatures, strict=True):
                each -= (offset + contrast * level + spread * curvature) * inside

        roughness, shades = blurred(np.abs(curvatures[0]), _COARSE).take(places), means[1].take(places)
        fine, wide = (each.take(places) for each in changes)
        # Within a band, since a change of light or a frame that is out of place differs mostly below it.
        noise, variances = self._noise((fine - wide) / _NOISE_IN_BAND, roughness, shades, means[1])
        usual = [
            max(deviation(each) / left, self._least_noise) for each, left in zip((fine, wide), _NOISE_LEFT, strict=True)
        ]
        coarseness, misfit = usual[1] / usual[0], np.zeros_like(change)
        for each, left, aliasing, room in zip(changes, _NOISE_LEFT, _ALIASING, _ROOM, strict=True):
            np.maximum(misfit, each * each / ((left * room) ** 2 * variances + aliasing * texture), out=misfit)
        misfit *= self._judged / min(max(quantile(misfit.take(places), _NEARLY_ALL) / _USUAL_MISFIT, 1), _PATCHIEST)
        gain = (2 - contrast) / (2 + contrast)
        harmless = max(
            _HARMLESS_BLUR, _BLUR_IN_NOISE * noise / (float(curvatures[0].take(places).clip(-1, 1).std()) + 1e-9)
        )
        blur = 2 * spread / harmless
        return Comparison(gain, -offset * (1 + gain) / 2, blur, noise, coarseness, misfit, texture)

    def _noise(self, changes: Floats, roughness: Floats, shades: Floats, at: Floats) -> tuple[float, Floats]:
        """Its deviation, and its variance `at` these shades. A shade that mostly moves must not pass for noisy."""
        noise = max(deviation(changes[roughness <= quantile(roughness, 1 / 3)]), self._least_noise)
        parts = np.array_split(np.argsort(shades), min(max(len(shades) // _FEWEST_IN_SHADE, 1), _SHADES))
        levels = [float(shades[part[len(part) // 2]]) for part in parts]
        # A codec repeats most blocks and lets the others jump, so this goes by the larger changes.
        by_shade = [quantile(np.abs(changes[part]), _MOST) / _DEVIATIONS_IN_MOST for part in parts]
        least = max(noise, _CODEC_NOISE * self._least_noise)
        variances = np.clip(by_shade, least, _NOISIEST_SHADE * least) ** 2
        # Through a table, which is several times quicker than interpolating for each pixel.
        step = (levels[-1] - levels[0]) / 255 or 1.0
        table = np.interp(levels[0] + step * np.arange(256), levels, variances).astype(np.float32)
        return noise, cv2.LUT(((at - levels[0]) / step).clip(0, 255).astype(np.uint8), table)

    def _fit(self, change: Floats, mean: Floats, curvature: Floats, *, alike: bool) -> tuple[float, float, float]:
        """The change as an offset, and shares of the mean and the curvature. What chance could explain is 0.

        Unless the frames are `alike` they have no contrast in common, and there is only an offset.
        """
        if self.plane.size < _FEWEST_PIXELS:
            return 0.0, 0.0, 0.0
        middle = median(mean)
        terms, left = (
            np.stack([np.ones_like(mean), alike * (mean - middle), alike * curvature]),
            change - median(change),
        )
        for _ in range(4):
            variance = max(deviation(left), _NOISE_LEFT[1] * self._least_noise) ** 2
            matrix, sums = normal_equations(terms, change, 1 / (variance + left * left / 9))
            covariance = np.linalg.pinv(matrix + np.eye(3))
            fit = covariance @ sums
            left = change - np.einsum("i,in->n", fit.astype(np.float32), terms)
        # Smoothing has made neighbours alike, so samples that lie close together tell less.
        crowding = math.sqrt(1 + 4 * math.pi * _COARSE**2 * len(change) / self.plane.size)
        offset, contrast, spread = fit * (np.abs(fit) > _BY_CHANCE * crowding * np.sqrt(np.diag(covariance)))
        contrast = min(max(contrast, -_MOST_CONTRAST_CHANGE), _MOST_CONTRAST_CHANGE)
        return float(offset - contrast * middle), float(contrast), float(spread)


def _texture(plane: Floats, smooth: Floats) -> Floats:
    """The energy of the finest detail around each pixel."""
    return blurred(np.square(plane - smooth), _COARSE)
