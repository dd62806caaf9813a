"""The colour maps."""

import functools

import cv2
import numpy as np

from edge.core.types import Image

GREYS = (None, "gray", "black-hot")

# Heated iron: lightness, a and b in CIELAB. Lightness rises evenly, so that equal steps in heat look equal.
_IRON = (
    (0, 0, 0),
    (12.5, 34, -52),
    (25, 53, -48),
    (37.5, 64, -22),
    (50, 62, 32),
    (62.5, 44, 68),
    (75, 16, 78),
    (87.5, -3, 66),
    (100, 0, 0),
)


@functools.cache
def colors(colormap: str | None) -> Image:
    """One column of 256 RGB pixels, from the low end of the range to the high."""
    ramp = np.arange(256, dtype=np.uint8).reshape(256, 1)
    if colormap in GREYS:
        return np.dstack([255 - ramp if colormap == "black-hot" else ramp] * 3)
    if colormap == "iron":
        stops = np.array(_IRON).T
        lab = np.dstack([np.interp(ramp / 2.55, stops[0], component) for component in stops]).astype(np.float32)
        return np.rint(255 * cv2.cvtColor(lab, cv2.COLOR_Lab2RGB)).astype(np.uint8)
    return cv2.applyColorMap(ramp, getattr(cv2, f"COLORMAP_{str(colormap).upper()}"))[..., ::-1].copy()
