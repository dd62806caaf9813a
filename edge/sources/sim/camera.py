"""The model of a camera behind `sim:camera`, `edge compare`, the quality tables and fine's training.

Light passes a lens and a Bayer mosaic, and gains shot noise. An ISP then demosaics it, applies gamma, denoises and
sharpens. codecs.py has what may follow.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from edge.core.types import Image

Floats = NDArray[Any]
"""Of float32, which OpenCV's types cannot say."""
Shift = tuple[float, float]

DEMOSAICS = ("malvar", "bilinear", "directed", "mono")
USUAL_GAIN = 16.0
"""That of a dim room, and the commands' default."""

_FULL_WELL, _READ_NOISE = 8000, 1.5
"""In electrons, at a gain of 1."""
_GAMMA = 2.2
_TOE = 0.003
"""Gamma is applied to light plus this, so that its slope at black is finite, as an ISP's is."""
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
_LANCZOS_RADIUS = 3
# The IMX708 in daylight: its colour matrix, after its white balance.
_CORRECTION = np.array([[1.53, -0.35, -0.18], [-0.28, 1.67, -0.39], [0.02, -0.57, 1.55]]) * [1.93, 1, 1.85]
_SITES = (0, 0, 0), (0, 1, 1), (1, 0, 1), (1, 1, 2)
"""The row, column and colour of each filter in the mosaic."""


@dataclass(frozen=True)
class CameraModel:
    """The defaults are those of a small colour camera whose ISP is left as it comes."""

    oversampling: int = 2
    """The scene's pixels to one of the sensor's, each way."""
    blur: float = 0.4
    """The deviation of the lens's blur, in the sensor's pixels."""
    demosaic: str = "malvar"
    """One of DEMOSAICS. A "mono" sensor has no mosaic."""
    color_correction: float = 0.0
    """From 0, for ideal colour filters, to 1, for a Camera Module 3's. Correcting theirs adds noise to chroma."""
    denoising: float = 5.0
    """The deviation in 255ths of the differences that the bilateral filter smooths."""
    sharpening: float = 0.6
    """The amount of the unsharp mask."""
    radius: float = 1.2
    """The deviation of its blur."""

    def capture(self, scene: Image, gain: float = 1.0, shift: Shift = (0, 0), seed: int = 0) -> Image:
        """Photograph a grey or RGB scene of 8 or 16 bits. The picture has the scene's type and channels.

        gain: the exposure is shorter by as much, so it changes only the noise. At 0 there is none.
        shift: how far the picture moves right and down, in its own pixels.
        """
        return self.develop(self.expose(scene, shift), scene, gain, seed)

    def expose(self, scene: Image, shift: Shift = (0, 0)) -> Floats:
        """What each of the sensor's pixels gathers, as a share of its full well. A still scene needs this only once."""
        light = _linear(scene)
        if light.ndim == 3 and self.demosaic == "mono":
            light = cv2.transform(light, _LUMA[None])
        light = self._focused(light, shift)
        if self.demosaic == "mono":
            return light
        if light.ndim == 2:
            light = cv2.cvtColor(light, cv2.COLOR_GRAY2RGB)
        if self.color_correction:
            light = cv2.transform(light, np.linalg.inv(self._correction))
        return mosaic_of(light)

    def develop(self, exposure: Floats, like: Image, gain: float = 1.0, seed: int = 0) -> Image:
        """The picture of an exposure, with the type and channels of `like`."""
        light = _demosaiced(_with_noise(exposure, gain, seed), self.demosaic)
        if self.color_correction and light.ndim == 3:
            light = cv2.transform(light, self._correction)
        levels = _encoded(light)
        luma = levels if levels.ndim == 2 else cv2.transform(levels, _LUMA[None])
        finished = self._finished(luma)
        if like.ndim == 3:
            change = cv2.cvtColor(finished - luma, cv2.COLOR_GRAY2RGB)
            finished = change + (levels if levels.ndim == 3 else levels[..., None])
        peak = np.iinfo(like.dtype).max
        return np.asarray(cv2.multiply(finished, (peak / 255,) * 4, dtype=cv2.CV_8U if peak == 255 else cv2.CV_16U))

    @property
    def _correction(self) -> NDArray[np.float64]:
        return np.asarray(np.eye(3) + self.color_correction * (_CORRECTION - np.eye(3)))

    def _focused(self, light: Floats, shift: Shift) -> Floats:
        """One filter each way moves the scene, blurs it, and averages it over a pixel's area."""
        step = self.oversampling
        height, width = (side // step for side in light.shape[:2])
        lens = np.convolve(_gaussian(self.blur * step), np.full(step, 1 / step))
        kernels, places = [], []
        for distance, count in zip(shift, (width, height), strict=True):
            whole, fraction = divmod(-distance * step, 1)
            kernels.append(np.convolve(lens, _interpolator(fraction)))
            places.append(np.arange(count) * step + int(whole))
        anchor = [(len(kernel) - step) // 2 for kernel in kernels]
        blurred = cv2.sepFilter2D(light, -1, kernels[0], kernels[1], anchor=anchor, borderType=cv2.BORDER_REPLICATE)
        if not any(shift):
            return blurred[: height * step : step, : width * step : step]
        return np.asarray(blurred.take(places[1], 0, mode="clip").take(places[0], 1, mode="clip"), np.float32)

    def _finished(self, luma: Floats) -> Floats:
        if self.denoising:
            luma = cv2.bilateralFilter(luma, 5, self.denoising, 1.0)
        if self.sharpening:
            blurred = cv2.GaussianBlur(luma, (0, 0), self.radius)
            luma = cv2.addWeighted(luma, 1 + self.sharpening, blurred, -self.sharpening, 0)
        return luma


def mosaic_of(rgb: Floats) -> Floats:
    mosaic = np.empty(rgb.shape[:2], np.float32)
    for y, x, color in _SITES:
        mosaic[y::2, x::2] = rgb[y::2, x::2, color]
    return mosaic


_BLACK = _TOE ** (1 / _GAMMA)
_SPAN = (1 + _TOE) ** (1 / _GAMMA) - _BLACK


@cache
def _light_of_levels(peak: int) -> Floats:
    return np.asarray((np.linspace(0, _SPAN, peak + 1) + _BLACK) ** _GAMMA - _TOE, np.float32)


def _linear(scene: Image) -> Floats:
    table = _light_of_levels(np.iinfo(scene.dtype).max)
    return np.asarray(cv2.LUT(scene, table) if scene.itemsize == 1 else table[scene], np.float32)


def _encoded(light: Floats) -> Floats:
    """In 255ths."""
    levels = light.clip(0, 1)
    levels += _TOE
    np.log(levels, out=levels)
    levels /= _GAMMA
    np.exp(levels, out=levels)
    levels -= _BLACK
    levels *= 255 / _SPAN
    return levels


def _gaussian(deviation: float) -> NDArray[np.float64]:
    return cv2.getGaussianKernel(2 * round(3 * deviation) + 1, deviation).ravel().astype(np.float64)


def _interpolator(fraction: float) -> NDArray[np.float64]:
    """Lanczos's taps for a point so far beyond the middle one."""
    if not fraction:
        return np.ones(1)
    distances = np.arange(-_LANCZOS_RADIUS, _LANCZOS_RADIUS + 1) - fraction
    taps = np.sinc(distances) * np.sinc((distances / _LANCZOS_RADIUS).clip(-1, 1))
    return np.asarray(taps / taps.sum())


def _with_noise(exposure: Floats, gain: float, seed: int) -> Floats:
    """Shot noise, as a Gaussian with Poisson's variance, and the noise of reading."""
    if not gain:
        return exposure
    electron = gain / _FULL_WELL
    noisy = np.random.default_rng(seed).standard_normal(exposure.shape, np.float32)
    noisy *= np.sqrt(exposure.clip(0) * electron + (_READ_NOISE * electron) ** 2)
    noisy += exposure
    return noisy


def _symmetric(*quarter: list[float]) -> Floats:
    """A kernel from its top left quarter, the middle row and column included, in eighths."""
    return np.pad(np.array(quarter, np.float32) / 8, (0, len(quarter) - 1), "reflect")


# Green at red or blue; the colour of the neighbours in the row, at green; and blue at red, or red at blue.
_KERNELS = {
    "bilinear": (_symmetric([0, 2], [2, 0]), _symmetric([0, 0], [4, 0]), _symmetric([2, 0], [0, 0])),
    "malvar": (  # Malvar, He and Cutler (2004).
        _symmetric([0, 0, -1], [0, 0, 2], [-1, 2, 4]),
        _symmetric([0, 0, 0.5], [0, -1, 0], [-1, 4, 5]),
        _symmetric([0, 0, -1.5], [0, 2, 0], [-1.5, 0, 6]),
    ),
}


def _demosaiced(mosaic: Floats, method: str) -> Floats:
    if method == "mono":
        return mosaic
    if method == "directed":
        green = _green_along_edges(mosaic)
        rgb = _demosaiced(mosaic - green, "bilinear")
        return rgb + green[..., None]
    to_green, to_beside, to_opposite = _KERNELS[method]
    green, beside, above, opposite = (
        cv2.filter2D(mosaic, -1, kernel) for kernel in (to_green, to_beside, to_beside.T, to_opposite)
    )
    by_site = (mosaic, green, opposite), (beside, mosaic, above), (above, mosaic, beside), (opposite, green, mosaic)
    rgb = np.empty((*mosaic.shape, 3), np.float32)
    for (y, x, _), planes in zip(_SITES, by_site, strict=True):
        for color, plane in enumerate(planes):
            rgb[y::2, x::2, color] = plane[y::2, x::2]
    return rgb


def _green_along_edges(mosaic: Floats) -> Floats:
    """After Hamilton and Adams (1997): from the row or the column, whichever changes less."""
    taps = np.array([[-0.25, 0.5, 0.5, 0.5, -0.25], [0, -1, 0, 1, 0], [-1, 0, 2, 0, -1]], np.float32)
    (across, *row), (down, *column) = (
        [cv2.filter2D(mosaic, -1, kernel.reshape(shape)) for kernel in taps] for shape in ((1, -1), (-1, 1))
    )
    green = np.where(np.abs(row).sum(0) < np.abs(column).sum(0), across, down).astype(np.float32)
    green[::2, 1::2], green[1::2, ::2] = mosaic[::2, 1::2], mosaic[1::2, ::2]
    return green
