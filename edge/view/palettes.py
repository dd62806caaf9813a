"""The colour maps."""

import functools

import cv2
import numpy as np

from edge.core.types import Image
from edge.view.curve import Levels, ToneCurve, luma_table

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


def colors(colormap: str | None, gamma: float = 1.0) -> Image:
    """One column of 256 RGB pixels, for even steps of value from the low end of the range to the high."""
    return _colors(colormap) if gamma == 1 else _colors(colormap)[luma_table(ToneCurve(gamma=gamma), Levels())]


@functools.cache
def _colors(colormap: str | None) -> Image:
    ramp = np.arange(256, dtype=np.uint8).reshape(256, 1)
    if colormap in GREYS:
        return np.dstack([255 - ramp if colormap == "black-hot" else ramp] * 3)
    if colormap == "iron":
        stops = np.array(_IRON).T
        lab = np.dstack([np.interp(ramp / 2.55, stops[0], component) for component in stops]).astype(np.float32)
        return np.rint(255 * cv2.cvtColor(lab, cv2.COLOR_Lab2RGB)).astype(np.uint8)
    return cv2.applyColorMap(ramp, getattr(cv2, f"COLORMAP_{str(colormap).upper()}"))[..., ::-1].copy()
