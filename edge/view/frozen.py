"""Shows one frame again and again, with what merging had made of it when it was frozen."""

import math
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from edge.core.coding import Coding
from edge.core.merging.accumulator import PlaneCrop
from edge.core.noise.profile import NoiseProfile
from edge.core.types import Image, Size
from edge.frames.frame import Frame
from edge.geometry.transform import ViewTransform
from edge.options.view import ViewOptions
from edge.view.chain import Status, ViewChain
from edge.view.curve import ToneCurve
from edge.view.mergeplan import channels
from edge.view.split import joined


class MergedPart(NamedTuple):
    """The part of a frame that was in view, merged with the frames before it."""

    stream: Size
    """The size of the frame that it lies in."""
    crops: list[PlaneCrop]
    coding: Coding | None
    status: Status
    noise_left: float
    """As a share of one frame's."""

    @classmethod
    def of(cls, chain: ViewChain, stream: Frame) -> Self | None:
        """A copy, if the chain has merged `stream`, which is the last that it took."""
        (merger, coding), status = chain.merging, chain.status
        if not (merger and status and status.merged):
            return None
        noise, left, _ = merger.status
        return cls(stream.size, merger.merged_crops(), coding, status, left / noise if noise else 1.0)

    def share_of_view(self, frame: Frame, options: ViewOptions) -> float:
        if frame.size != self.stream:
            return 0.0
        first, share = self.crops[0], 1.0
        for seen, start, length in zip(
            ViewTransform.of(options, frame).window, first.origin[::-1], first.pixels.shape, strict=True
        ):
            share *= max(min(seen.stop, start + length) - max(seen.start, start), 0) / (seen.stop - seen.start)
        return share

    def laid_over(self, frame: Frame, coding: Coding | None) -> Frame:
        """A copy of the frame, whose levels have this `coding`."""
        frame = replace(frame, planes=tuple(plane.copy() for plane in frame.planes))
        for channel, crop in zip(channels(frame), self.crops, strict=True):
            (x, y), (height, width) = crop.origin, crop.pixels.shape
            channel[y : y + height, x : x + width] = self._recoded(crop.pixels, coding)
        return frame

    def _recoded(self, levels: Image, coding: Coding | None) -> Image:
        if coding and self.coding and coding != self.coding:
            return coding.levels(self.coding.values(levels, np.float32))
        return levels


class FrozenChain(ViewChain):
    """As in a live view, the range and the marks come from the frame itself, and only the picture is merged.

    Give it options that neither merge nor steady.
    """

    def __init__(self, merged: MergedPart | None, noise: dict[Size, NoiseProfile]) -> None:
        """`noise` is that of one frame, for each stream in which it had been measured."""
        super().__init__(live=True)
        self.shows_merged = True
        self._merged, self._profiles = merged, noise
        self._share = 0.0

    def _with_noise(self, frame: Frame, options: ViewOptions) -> Frame:
        merged, noise = self._merged, self._profiles.get(frame.size)
        self._share = share = merged.share_of_view(frame, options) if merged and self.shows_merged else 0.0
        if merged and noise:
            noise = noise.scaled(math.sqrt(1 - share + share * merged.noise_left**2))
        return replace(frame, noise=noise)

    def _scale(self, frame: Frame, options: ViewOptions, coding: Coding | None, curve: ToneCurve | None) -> Frame:
        if not (self._merged and self._share):
            return super()._scale(frame, options, coding, curve)
        result = super()._scale(self._merged.laid_over(frame, coding), replace(options, rival=None), coding, curve)
        if options.rival:  # Its half is never merged.
            result = joined(result, self._rival(frame, replace(options, method=options.rival), curve))
        return result

    def _status(self, options: ViewOptions) -> Status:
        """The view may have moved off the merged part, or on to a finer stream."""
        if not (self._merged and self.shows_merged):
            return Status(options.method)
        _, _, noise, frames, _ = self._merged.status
        return Status(options.method, self._share >= 1 / 2, noise, 1 + self._share * (frames - 1))
