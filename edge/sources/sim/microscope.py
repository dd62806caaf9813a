"""`sim:microscope`: what a cheap microscope does to the light, before the sensor's gamma."""

import cv2
import numpy as np

from edge.core.types import Image, Size
from edge.sources.sim.camera import Floats, mosaic_of

SHARPEST_FOCUS = 2.0
"""It lies inside the range, so that the lens can be turned past it, as the focus bar asks."""
EMPTY_FOCUS = 10.0
"""So far out of focus, nothing is left of the specimen."""

_LAMP = (0.40, 0.33, 0.16)
# Each colour's light in the corners, as a share of that in the middle.
_CORNERS = (0.35, 0.40, 0.46)
_SPECKS, _PIXELS_FOR_A_HOT_ONE = 9, 20_000
_MOST_BLUR = 1 / 100
"""As a share of the width."""


class MicroscopeOptics:
    """A dim yellow lamp, dark and tinted corners, dust, and a sensor with hot pixels."""

    def __init__(self, size: Size) -> None:
        (width, height), rng = size, np.random.default_rng(7)
        y, x = (np.linspace(0, 1, side, dtype=np.float32) for side in (height, width))
        across, down = x * width / height, y[:, None]
        outward = ((width * (2 * x - 1)) ** 2 + (height * (2 * down - 1)) ** 2) / (width**2 + height**2)
        light = np.dstack([lamp * corner**outward for lamp, corner in zip(_LAMP, _CORNERS, strict=True)])
        for left, top, radius, depth in rng.uniform((0, 0, 0.008, 0.15), (width / height, 1, 0.04, 0.4), (_SPECKS, 4)):
            distance = np.hypot(across - left, down - top) / radius
            light *= 1 - depth * (3 - 2 * distance).clip(0, 1)[..., None]
        self._field = mosaic_of(light)
        count = width * height // _PIXELS_FOR_A_HOT_ONE + 3
        self._hot, self._leak = (
            (rng.integers(height, size=count), rng.integers(width, size=count)),
            rng.uniform(0.2, 1, count),
        )

    def focused(self, scene: Image, focus: float | None) -> Image:
        """The specimen blurs and fades into the lamp's light as `focus` leaves the sharpest. None finds that."""
        if focus is None or focus == SHARPEST_FOCUS:
            return scene
        if (lost := abs(focus - SHARPEST_FOCUS) / (EMPTY_FOCUS - SHARPEST_FOCUS)) >= 1:
            return np.full_like(scene, 255)
        blurred = cv2.GaussianBlur(scene, (0, 0), lost * _MOST_BLUR * scene.shape[1])
        return cv2.addWeighted(blurred, 1 - lost, blurred, 0, 255 * lost)

    def sensed(self, exposure: Floats) -> Floats:
        exposure = exposure * self._field
        exposure[self._hot] += self._leak
        return exposure
