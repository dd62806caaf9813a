"""Between the part of a frame that is stacked and float planes: brightness first, then colour and alpha."""

import math
from dataclasses import replace

import numpy as np

from edge.core.types import Image
from edge.frames.formats import PixelFormat, sample_type
from edge.frames.frame import Frame
from edge.frames.statistics import bulk, finest_step, sampled
from edge.view.levels import depth_gain
from edge.view.stack.filters import Floats

Window = tuple[slice, slice]
"""Rows and columns."""

_WILDEST = 1e6
"""In spans of the usual values. The squares of anything larger would overflow."""


def brightness(rgb: Floats) -> Floats:
    """With the weights of a Bayer mosaic, whose artefacts cancel in it. They suit BGR too."""
    return np.asarray((rgb[..., 0] + rgb[..., 2]) / 4 + rgb[..., 1] / 2)


class FloatPlanes:
    """For frames like the first. The usual values of its brightness come to lie between -1 and 1."""

    def __init__(self, first: Frame, window: Window) -> None:
        self._is_rgb = first.format in (PixelFormat.RGB, PixelFormat.RGBA)
        across, down = first.format.subsampling
        rows, columns = window
        chroma = (
            slice(rows.start // down, -(-rows.stop // down)),
            slice(columns.start // across, -(-columns.stop // across)),
        )
        self._windows = [window, chroma, chroma]
        samples = sampled(self._channels(first)[int(self._is_rgb)])
        low, high = bulk(samples)
        step = finest_step(samples, max(-low, high) or 1)
        self.offset, self.unit = low / 2 + high / 2, max(high / 2 - low / 2, 16 * step)
        self.rounding = max(step / math.sqrt(12) / self.unit, 1e-4)
        """The least noise that a plane can have."""

    def split(self, frame: Frame) -> list[Floats]:
        """They have memory of their own."""
        planes = [self.of_levels(channel) for channel in self._channels(frame)]
        if self._is_rgb:
            red, green, blue = planes[:3]
            luma = (red + blue) / 4 + green / 2
            planes[:3] = luma, blue - luma, red - luma
        return planes

    def of_levels(self, channel: Image) -> Floats:
        if channel.dtype.kind == "f":
            channel = np.nan_to_num(channel.astype(np.float64), nan=self.offset, posinf=self.offset, neginf=self.offset)
            return np.asarray(((channel - self.offset) / self.unit).clip(-_WILDEST, _WILDEST), np.float32)
        return np.asarray((channel.astype(np.float32) - self.offset) / self.unit)

    def levels(self, plane: Floats, like: Frame, bits: int, *, chroma: bool = False) -> Image:
        """As samples of a frame of this kind, at this depth."""
        if like.bits == 32:
            return (plane.astype(np.float64) * self.unit + self.offset).astype(np.float32)
        gain = 1 if like.signed else depth_gain(like, bits)
        levels = plane * (self.unit * gain)
        # Neutral chroma is the middle level at every depth, which a full range's gain alone would miss.
        levels += (self.offset - (1 << like.bits - 1)) * gain + (1 << bits - 1) if chroma else self.offset * gain
        low, high = (-32768, 32767) if like.signed else (0, (1 << bits) - 1)
        return np.rint(levels.clip(low, high, out=levels), out=levels).astype(
            np.int16 if like.signed else sample_type(bits)
        )

    def joined(self, planes: list[Floats], first: Frame, bits: int) -> Frame:
        """The first frame at this depth, with the planes in its window."""
        if self._is_rgb:
            luma, blue, red = planes[:3]
            planes = [luma + red, luma - (red + blue) / 2, luma + blue, *planes[3:]]
        if bits == first.bits:
            result = first.copy()
        else:  # Nothing outside the window is read at another depth.
            blanks = tuple(np.zeros(plane.shape, sample_type(bits)) for plane in first.planes)
            result = replace(first, planes=blanks, bits=bits)
        for index, (channel, plane) in enumerate(zip(self._channels(result), planes, strict=True)):
            channel[...] = self.levels(plane, first, bits, chroma=first.format.is_yuv and index > 0)
        return result

    def _channels(self, frame: Frame) -> list[Image]:
        parts = [plane[window] for plane, window in zip(frame.planes, self._windows, strict=False)]
        return parts if parts[0].ndim == 2 else list(np.moveaxis(parts[0], 2, 0))
