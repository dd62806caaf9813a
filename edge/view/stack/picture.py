"""Makes the view's picture of a stack: the mean is scaled in 16 bits, and takes the solved brightness."""

from dataclasses import replace

import cv2
import numpy as np

from edge.core.checks import MAX_DENOISE
from edge.core.coding import Coding
from edge.core.types import Image
from edge.frames.buffers import BufferPool
from edge.frames.color import convert
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.options.view import ViewOptions
from edge.view.chain import ViewChain
from edge.view.curve import ToneCurve
from edge.view.levels import depth_gain, encoded
from edge.view.scaler import FrameScaler
from edge.view.split import joined
from edge.view.stack.filters import Floats
from edge.view.stack.plan import StackPlan
from edge.view.stack.planes import FloatPlanes, brightness
from edge.view.tone import toned
from edge.view.transparency import weighted_by_alpha

_STRIP_ROWS = 64


def stacked_picture(
    first: Frame,
    planes: FloatPlanes,
    means: list[Floats],
    solved: Floats | None,
    plan: StackPlan,
    options: ViewOptions,
    *,
    depth: int | None,
    live: bool,
    alone: bool,
) -> Frame:
    """The range, the readings and the marks are those of the mean, as if a camera had given that.

    If the first frame is `alone`, it is scaled as any view would scale it.
    """
    bits = first.bits if first.signed else depth or first.bits
    is_toned = first.format is PixelFormat.GRAY and (live or options.tones)

    def scale(mean: Frame, options: ViewOptions, coding: Coding | None, curve: ToneCurve | None) -> Frame:
        if not isinstance(options.denoise, str):
            options = replace(options, denoise=min(options.denoise * depth_gain(mean, 16), MAX_DENOISE))
        deep = mean if mean.bits == 16 else planes.joined(means, first, 16)
        # Sharp would raise the noise that is left in a mean by a fifth. But it keeps a small object's temperature.
        is_linear = solved is not None or (options.method == "sharp" and not (alone or options.temperature))
        result = _scaled(deep, replace(options, method=plan.linear.method) if is_linear else options)
        if solved is not None:
            levels = planes.levels(solved, first, 32 if first.bits == 32 else 16)
            _set_brightness(result, plan.finish(coding.levels(levels) if coding and first.signed else levels))
        if options.rival:
            single = encoded(first, coding) if coding and first.signed else convert(first, first.format, bits=16)
            result = joined(result, _scaled(single, replace(options, method=options.rival)))
        result = toned(result, curve, BufferPool()) if curve else result
        return result if is_toned or first.signed else convert(result, result.format, bits=bits)

    if solved is not None and (options.overshoot is False or (options.temperature and not options.overshoot)):
        solved = _confined(solved, means[0], plan.factor)
    mean = planes.joined(means, first, first.bits)
    return ViewChain(live=live, range_lags=False).scaled_by(scale, mean, options, depth or 8)


def _scaled(frame: Frame, options: ViewOptions) -> Frame:
    return weighted_by_alpha(FrameScaler(options), options.method)(frame)


def _set_brightness(picture: Frame, wanted: Image) -> None:
    plane = picture.planes[0]
    if plane.ndim == 2 or picture.format.is_grey:
        np.atleast_3d(plane)[..., 0] = wanted
        return
    for top in range(0, len(plane), _STRIP_ROWS):
        rgb = plane[top : top + _STRIP_ROWS, :, :3]
        levels = rgb.astype(np.float32)
        levels += (wanted[top : top + _STRIP_ROWS] + np.float32(0.5) - brightness(levels))[..., None]
        rgb[...] = levels.clip(0, picture.peak, out=levels)


def _confined(solved: Floats, mean: Floats, factor: int) -> Floats:
    """Within the range of the 3×3 pixels of the mean around each node."""
    low, high = (extreme(mean, np.ones((3, 3), np.uint8))[:, None, :, None] for extreme in (cv2.erode, cv2.dilate))
    return np.asarray(solved.reshape(len(mean), factor, -1, factor).clip(low, high).reshape(solved.shape))
