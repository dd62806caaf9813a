"""Carries float and signed frames through the stages that take only 16-bit levels."""

from dataclasses import replace

import numpy as np

from edge.core.mapping import FLOAT_STEPS
from edge.core.types import Image
from edge.frames.coding import Coding
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.view.contrast import Range
from edge.view.scaler import FrameScaler

_MIDDLE = 1 << 15


def spanning(bounds: Range, steps: int = FLOAT_STEPS) -> Coding:
    """Puts them on the middle levels. The others are room for overshoot."""
    low, high = bounds
    gain = (high - low) / steps or abs(low) * 2.0**-36 or 2.0**-170
    return Coding((low + high) / 2 - _MIDDLE * gain, gain)


def kept_for(coding: Coding, bounds: Range) -> Coding:
    """Merging needs a level to keep its meaning, so the coding changes only once the scene has outgrown it."""
    low, high = (coding.level(end) - _MIDDLE for end in bounds)
    fits = max(-low, high) <= FLOAT_STEPS and high - low >= FLOAT_STEPS / 8
    return coding if fits else spanning(bounds, FLOAT_STEPS // 2)


def encoded(frame: Frame, coding: Coding) -> Frame:
    return replace(frame, planes=(coding.levels(frame.planes[0]),), bits=16) if frame.signed else frame


def decoded(frame: Frame, coding: Coding, like: Frame) -> Frame:
    if not like.signed:
        return frame
    largest = np.finfo(np.float32).max
    values = (coding.offset + coding.gain * np.arange(2 * _MIDDLE)).clip(-largest, largest)
    return replace(frame, planes=(values.astype(like.planes[0].dtype)[frame.planes[0]],), bits=like.bits)


def moved_whole(frame: Frame, nearest: FrameScaler) -> Frame:
    """Floats that are only moved or repeated stay exact, since their two halves travel as two channels."""
    halves: Image = np.ascontiguousarray(frame.planes[0])[..., np.newaxis].view(np.uint16)
    result = nearest(replace(frame, planes=(halves,), format=PixelFormat.GRAY_ALPHA, bits=16))
    return replace(result, planes=(result.planes[0].view(np.float32)[..., 0],), format=frame.format, bits=frame.bits)
