"""A figure for focusing: turn the lens until it is highest."""

import math
from collections import deque
from typing import NamedTuple

import cv2
import numpy as np

from edge.core.types import Image
from edge.frames.frame import Frame
from edge.geometry.streams import finest_stream
from edge.measure.inview import black_and_white, brightness, cut_in_view, without_specks
from edge.measure.noise import NoiseMeter, by_chance, gradient_noise
from edge.options.view import ViewOptions

# A larger view is measured in patches that are spread evenly over it, with this many pixels in all.
_MOST_PIXELS = 130_000
_PATCH = 48
_FEWEST_A_SIDE = 16
_BLOCK = 4

# A block counts once its squared gradient, or that of the nine around it, is this many times that of noise.
_CLEAR_ALONE, _CLEAR_TOGETHER = 5.0, 2.0
# The variance that white noise keeps after smoothing, for each unit of its squared gradient.
_VARIANCE_TO_GRADIENT = 1.4
# JPEG leaves faint noise as scattered blocks. So detail must clear this squared gradient too, in levels of 255.
_LEFT_BY_JPEG = 0.4
# Coarse JPEG leaves blocks of up to the second figure, and between them less noise than any sensor has, the first.
# Such a view must last from one frame to the next. Others need not, so that a specimen may move.
_FLATTENED, _LEFT_BY_COARSE_JPEG = 0.003, 40
# Contrast is at least these shares of the mean light and of white, so that a blank wall's grain is not made much of.
_OF_THE_LIGHT, _OF_WHITE = 0.05, 0.005
_SCALE = 1000
# In noise alone, the blocks' mean energy is up to so many times that of the calmest fifth.
_MEAN_TO_CALM, _CALM_PART, _DOUBT_OF_A_GUESS = 2.2, 5, 2
_LASTING_SAMPLES, _LEAST_LASTING_SHARE = 5000, 1 / 4

_HOLD_NS = 30_000_000_000
_MATCHED = 0.95
# A rise or a fall counts once it has lasted so many readings, by this ratio and this difference. Noise makes none.
_LASTING_READINGS, _CLEAR_RATIO, _CLEAR_DIFFERENCE = 3, 1.3, 2.0


class Focus(NamedTuple):
    value: float
    """Has no unit, and compares only with other figures of the same scene. 0 is nothing but noise."""
    peak: float
    """The highest figure of late."""
    passed: bool = False
    """The figure has risen to the peak and fallen again. Until then, a better focus may lie further on."""


class FocusMeter:
    """The squared gradient of the source's pixels in view, where it stands clear of noise, over their variance.

    The peak is held until the view moves, or until no frame has come near it for half a minute.
    """

    def __init__(self, noise: NoiseMeter | None = None) -> None:
        self._view: object = None
        self._noise, self._persistence = noise or NoiseMeter(), _Persistence()
        self._peak, self._sweep = 0.0, _Sweep()
        self._matched_at_ns = 0

    def reset(self) -> None:
        """Forget the peak."""
        self._peak, self._sweep = 0.0, _Sweep()

    def measure(self, frame: Frame, options: ViewOptions) -> Focus:
        if frame.fault:
            return Focus(0.0, self._peak)
        frame = finest_stream(frame)
        cut = cut_in_view(frame, options, _FEWEST_A_SIDE)
        if (cut, frame.size) != self._view:
            self._view, self._persistence = (cut, frame.size), _Persistence()
            self.reset()
        value, certain = self._figure(frame, _patches(frame.planes[0][cut]))
        if not certain:
            return Focus(value, max(self._peak, value))
        if value >= _MATCHED * self._peak:
            self._matched_at_ns = frame.timestamp_ns
        elif abs(frame.timestamp_ns - self._matched_at_ns) > _HOLD_NS:
            self._matched_at_ns = frame.timestamp_ns
            self.reset()
        self._peak = max(self._peak, value)
        return Focus(value, self._peak, self._sweep.has_passed(value, self._peak))

    def _figure(self, frame: Frame, patches: Image) -> tuple[float, bool]:
        """Also whether it is certain enough to be held as the peak."""
        count, height, width = patches.shape[:3]
        if min(height, width) < 2 * _BLOCK:
            return 0.0, True
        levels = without_specks(brightness(patches.reshape(-1, *patches.shape[2:]))).astype(np.float32)
        mean = cv2.mean(levels)[0]
        levels -= mean  # Leaves all of float32's digits to a faint scene on a high level.
        smooth = cv2.GaussianBlur(levels, (3, 3), 0)
        gradients = (cv2.Sobel(smooth, cv2.CV_32F, dx, 1 - dx, scale=1 / 8) for dx in (1, 0))
        # Filters reach over the border, and across the joins between patches, so a rim is left out if there is room.
        rim = _BLOCK if count > 1 else 2 if min(height, width) >= _FEWEST_A_SIDE else 0
        rows, columns = (slice(rim, rim + (side - 2 * rim) // _BLOCK * _BLOCK) for side in (height, width))
        across, down, smooth = (
            plane.reshape(count, height, width)[:, rows, columns].reshape(-1, columns.stop - rim)
            for plane in (*gradients, smooth)
        )
        profile = self._noise.profile(frame)
        noise = gradient_noise(profile, _blocks(smooth) + mean, frame)
        # Deep grey may be temperatures, which are not compressed and whose zero is not darkness.
        black, white = (mean, mean) if frame.bits > 8 and frame.format.is_grey else black_and_white(frame)
        energy = _blocks(cv2.accumulateSquare(down, np.square(across)))
        noise = _borne_out(noise if profile.temporal else _DOUBT_OF_A_GUESS * noise, energy)
        squared_level = ((white - black) / 255) ** 2
        detail, lasts = _detail(energy, noise, _LEFT_BY_JPEG * squared_level), self._persistence(smooth)
        is_unknown = not profile.temporal or noise.min() < _FLATTENED * squared_level
        in_doubt = is_unknown and energy.max() < _LEFT_BY_COARSE_JPEG * squared_level
        if not detail or (in_doubt and lasts is False):
            return 0.0, True
        noise_variance = _VARIANCE_TO_GRADIENT * noise.mean()
        variance = max(cv2.meanStdDev(smooth)[1].item() ** 2 - noise_variance, noise_variance)
        variance += (_OF_THE_LIGHT * (mean - black)) ** 2 + (_OF_WHITE * (white - black)) ** 2
        is_measured = profile.temporal or profile.deviation() > 0 or lasts is not None
        return float(_SCALE * detail / variance), is_measured and bool(lasts or not in_doubt)


class _Sweep:
    """Follows the figure as the lens turns. The page holds a peak of its own, by the same rule."""

    def __init__(self) -> None:
        self._recent = deque[float](maxlen=_LASTING_READINGS)
        self._lowest, self._risen_to, self._fallen_from = math.inf, 0.0, 0.0

    def has_passed(self, value: float, peak: float) -> bool:
        self._recent.append(value)
        if len(self._recent) == _LASTING_READINGS:
            at_least, at_most = min(self._recent), max(self._recent)
            self._lowest = min(self._lowest, at_most)
            if _is_clearly_above(at_least, self._lowest):
                self._risen_to = max(self._risen_to, at_least)
            if _is_clearly_above(self._risen_to, at_most):
                self._fallen_from = self._risen_to
        return self._fallen_from > 0 and not _is_clearly_above(peak, self._fallen_from)


def _is_clearly_above(high: float, low: float) -> bool:
    return high > max(_CLEAR_RATIO * low, low + _CLEAR_DIFFERENCE)


class _Persistence:
    """Whether a stream's frames have their light and dark in the same places, as a scene does and noise does not."""

    def __init__(self) -> None:
        self._before: Image | None = None
        self._lasts: bool | None = None

    def __call__(self, levels: Image) -> bool | None:
        """None until two frames have differed."""
        step = max(1, math.isqrt(levels.size // _LASTING_SAMPLES))
        now = levels[::step, ::step].flatten()
        now -= now.mean()
        before, self._before = self._before, now
        if before is not None and not np.array_equal(before, now):
            self._lasts = bool(np.sum(now * before) > _LEAST_LASTING_SHARE * np.sum(now * now))
        return self._lasts


def _patches(pixels: Image) -> Image:
    """Stacked along a new first axis."""
    height, width = pixels.shape[:2]
    if height * width <= _MOST_PIXELS or min(height, width) < _PATCH:
        return pixels[np.newaxis]
    share = math.sqrt(_MOST_PIXELS / (height * width))
    counts = (max(1, int(side * share / _PATCH)) for side in (height, width))
    tops, lefts = (
        [(2 * index + 1) * side // (2 * count) - _PATCH // 2 for index in range(count)]
        for side, count in zip((height, width), counts, strict=True)
    )
    return np.stack([pixels[top : top + _PATCH, left : left + _PATCH] for top in tops for left in lefts])


def _blocks(plane: Image) -> Image:
    return cv2.resize(plane, (plane.shape[1] // _BLOCK, plane.shape[0] // _BLOCK), interpolation=cv2.INTER_AREA)


def _borne_out(noise: Image, energy: Image) -> Image:
    """A turning lens adds to the change between frames, but the view has no more noise than its calmest parts show."""
    shares = (energy / (noise + np.finfo(np.float32).tiny)).ravel()
    calm = len(shares) // _CALM_PART
    return np.asarray(noise * min(1, _MEAN_TO_CALM * np.partition(shares, calm)[calm]))


def _detail(energy: Image, noise: Image, faintest: float) -> float:
    """The blocks' mean squared gradient beyond noise. Each threshold is soft, so that the figure does not jump."""
    together = cv2.blur(energy, (3, 3), borderType=cv2.BORDER_REFLECT)
    evidence = np.maximum(energy / _CLEAR_ALONE, together / _CLEAR_TOGETHER)
    doubt = by_chance(energy.size * _BLOCK**2)
    threshold = np.maximum(noise * (1 + doubt), faintest)
    clear = evidence > threshold
    detail = np.sum((energy - noise)[clear] * (1 - (threshold[clear] / evidence[clear]) ** 4)) / energy.size
    luck = noise.mean() * doubt / 2
    return float(detail - luck**2 / detail) if detail > luck else 0.0
