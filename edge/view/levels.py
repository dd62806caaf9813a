"""Carries float and signed frames through the stages that take only 16-bit levels."""

from dataclasses import replace

from edge.core.coding import FLOAT_STEPS, MIDDLE_LEVEL, Coding, join_samples, split_samples
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.view.contrast import Range
from edge.view.scaler import FrameScaler


def spanning(bounds: Range, steps: int = FLOAT_STEPS) -> Coding:
    """`Coding.centered`, with the gain of one level, and never 0: a view also turns its range and noise into levels."""
    centered = Coding.centered(*bounds, steps)
    gain = centered.gain / centered.steps or abs(centered.offset) * 2.0**-36 or 2.0**-170
    return Coding(centered.offset - centered.origin * gain, gain)


def kept_for(coding: Coding, bounds: Range) -> Coding:
    """Merging needs a level to keep its meaning, so the coding changes only once the scene has outgrown it."""
    low, high = (coding.level(end) - MIDDLE_LEVEL for end in bounds)
    fits = max(-low, high) <= FLOAT_STEPS and high - low >= FLOAT_STEPS / 8
    return coding if fits else spanning(bounds, FLOAT_STEPS // 2)


def depth_gain(frame: Frame, bits: int) -> float:
    """What an unsigned frame's levels are multiplied by at another depth."""
    return ((1 << bits) - 1) / frame.peak if frame.full_range else 2.0 ** (bits - frame.bits)


def encoded(frame: Frame, coding: Coding) -> Frame:
    if not frame.signed:
        return frame
    noise = frame.noise and frame.noise.mapped(coding.level(0), coding.steps / coding.gain)
    return replace(frame, planes=(coding.levels(frame.planes[0]),), bits=16, noise=noise)


def decoded(frame: Frame, coding: Coding, like: Frame) -> Frame:
    if not like.signed:
        return frame
    return replace(frame, planes=(coding.values(frame.planes[0], like.planes[0].dtype),), bits=like.bits)


def moved_whole(frame: Frame, nearest: FrameScaler) -> Frame:
    """Floats that are only moved or repeated stay exact, since their two halves travel as two channels."""
    (plane,) = frame.planes
    moved = nearest(replace(frame, planes=(split_samples(plane),), format=PixelFormat.GRAY_ALPHA, bits=16))
    return replace(moved, planes=(join_samples(moved.planes[0], plane.dtype),), format=frame.format, bits=frame.bits)
