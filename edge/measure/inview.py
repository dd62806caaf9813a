"""The source's own pixels in a view, as the measurements need them: neither turned nor scaled."""

import cv2
import numpy as np

from edge.core.types import Image
from edge.frames.frame import Frame
from edge.geometry.sizes import roi_slices
from edge.geometry.transform import ViewTransform
from edge.options.view import ViewOptions

Cut = tuple[slice, slice]
"""Rows and columns of a full-size plane."""

_NEIGHBOURS = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], np.uint8)
# A float beyond this is no measurement, and its square would overflow.
_WILDEST = 1e12


def cut_in_view(frame: Frame, options: ViewOptions, at_least: int = 1, margin: int = 0) -> Cut:
    """The pixels that the view touches. As far as the roi allows, a margin is added, and `at_least` a side."""

    def widened(shown: slice, allowed: slice) -> slice:
        count = max(at_least, shown.stop - shown.start + 2 * margin)
        stop = min(max((shown.start + shown.stop - count) // 2, allowed.start) + count, allowed.stop)
        return slice(max(stop - count, allowed.start), stop)

    rows, columns = map(widened, ViewTransform.of(options, frame).window, roi_slices(options, frame))
    # Rows of telemetry would be the sharpest thing in view.
    return (frame.defects and frame.defects.scene((rows, columns))) or (rows, columns)


def brightness(pixels: Image) -> Image:
    """One level for each pixel of a frame's first plane, in the same type."""
    if pixels.ndim == 2:
        return pixels
    return pixels[..., 0] if pixels.shape[2] == 2 else cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY)


def without_specks(levels: Image) -> Image:
    """Each level held within those of its neighbours, so that a dead or stuck pixel is no detail."""
    if levels.dtype.kind == "f" and not (alive := np.abs(levels) < _WILDEST).all():
        levels = np.where(alive, levels, np.float32(0))
        weights = cv2.blur(alive.astype(np.float32), (3, 3))
        fill = np.full_like(levels, levels.sum() / max(1, alive.sum()))
        np.divide(cv2.blur(levels, (3, 3)), weights, out=fill, where=weights > 0.1)
        levels = np.where(alive, levels, fill)
    return cv2.max(cv2.min(levels, cv2.dilate(levels, _NEIGHBOURS)), cv2.erode(levels, _NEIGHBOURS))


def black_and_white(frame: Frame) -> tuple[int, int]:
    """The ends of an unsigned frame's scale."""
    return (0, frame.peak) if frame.full_range else (16 << frame.bits - 8, 235 << frame.bits - 8)
