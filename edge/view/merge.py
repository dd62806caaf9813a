"""Scales frames as FrameScaler does, after merging each with those before it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from edge.core.chroma import denoised_colors
from edge.core.merging.accumulator import Doubler, PlaneCrop, TemporalAccumulator
from edge.core.merging.cells import TileScheduler
from edge.core.merging.merger import Merger
from edge.core.noise.profile import NoiseProfile
from edge.core.noise.video import NoiseEstimator
from edge.core.types import Condition, Image, size_of
from edge.frames.buffers import BufferPool
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.options.scaling import ScaleOptions
from edge.view.mergeplan import MergePlan, channel_order, channels
from edge.view.scaler import FrameScaler, chroma_guide, clip_to_depth
from edge.view.transparency import weighted_by_alpha

# A camera has been away if no frame came for this long, and for this many of its last intervals.
_ABSENCE_NS, _ABSENCE_INTERVALS = 10**9, 8


class MergeStatus(NamedTuple):
    """Of brightness, or of green. Noise is a deviation in the frame's own levels, and 0 until it is measured."""

    noise: float = 0.0
    noise_left: float = 0.0
    frames: float = 1.0
    """How many are merged, as a mean over the view."""


class FrameMerger:
    """Takes the place of a FrameScaler, for one stream. Any thread may replace `options`, `reset`, or read `status`.

    It weighs colours by their alpha itself, so it must not be wrapped in `premultiplied`.
    """

    def __init__(self, options: ScaleOptions) -> None:
        self.options = options
        self.status = MergeStatus()
        self._scaler, self._pool = FrameScaler(options), BufferPool()
        self._planned_for: object = None
        self._merger: Merger | None = None
        self._stream: object = None
        self._time = self._interval = 0
        self._estimated: object = None
        self._noise = NoiseProfile.white(0)

    def reset(self) -> None:
        """Forget the past, and free its memory."""
        self._merger, self.status = None, MergeStatus()

    def is_stale_at(self, frame: Frame) -> bool:
        """Whether this frame, and so any later one, comes too long after the last to be merged with it."""
        interval = frame.timestamp_ns - self._time
        return interval > 0 and not frame.repeated and not self._follows(interval)

    def __call__(self, frame: Frame) -> Frame:
        options = self.options
        if frame.fault:
            self.reset()
            return self._scaled(frame, options)
        key = options, frame.size, frame.nominal, frame.format, frame.siting
        if key != self._planned_for:
            self._plan, self._planned_for = MergePlan(options, frame), key
        merger = self._merged(frame, options)
        counts = merger.accumulators[0].counts
        self.status = MergeStatus(merger.noise, merger.noise * math.sqrt((1 / counts).mean()), float(counts.mean()))
        return self._shown(frame, merger, options)

    def _merged(self, frame: Frame, options: ScaleOptions) -> Merger:
        crops, merger = self._plan.crops(frame), self._merger
        stream = frame.size, frame.format, frame.bits, frame.full_range, frame.matrix, options.tile, options.threads
        if merger and stream == self._stream:
            merger.recrop(crops)
            if frame.repeated:
                return merger
            interval, self._time = frame.timestamp_ns - self._time, frame.timestamp_ns
            if merger.is_duplicate(crops):
                return merger
            if self._follows(interval):
                self._interval = interval
                denoised_later = self._plan.doubles_by_fine and bool(options.denoise)
                merger.add(crops, self._noise_of(frame, crops), denoised_later=denoised_later)
                return merger
        self._merger = merger = Merger(crops, TileScheduler(options.tile, options.threads), frame.peak)
        self._stream, self._time, self._interval = stream, frame.timestamp_ns, 0
        self._estimated, self._noise = None, NoiseProfile.white(0, len(crops))
        self._noise_of(frame, crops)
        return merger

    def _noise_of(self, frame: Frame, crops: list[PlaneCrop]) -> NoiseProfile:
        """By crop. A frame that does not bring its source's noise is measured here, in the part that is in view."""
        if frame.noise:
            if frame.noise.temporal:  # One picture's texture could be taken for noise, and averaged away.
                self._noise = frame.noise.of_planes(channel_order(frame))
        elif (layout := [crop.layout for crop in crops]) != self._estimated:
            self._estimator, self._estimated = NoiseEstimator([crop.pixels for crop in crops]), layout
        else:
            self._noise = self._estimator.add([crop.pixels for crop in crops]) or self._noise
        return self._noise

    def _follows(self, interval: int) -> bool:
        """Whether a frame that comes so long after the last continues the stream. Bare arrays all have the time 0."""
        if interval <= 0:
            return interval == self._time == 0
        return not self._interval or interval <= max(_ABSENCE_NS, _ABSENCE_INTERVALS * self._interval)

    def _shown(self, frame: Frame, merger: Merger, options: ScaleOptions) -> Frame:
        plan = self._plan
        condition = self._condition(frame, merger, options) if plan.doubles_by_fine else None
        if plan.replaces_doubling:
            result = self._enlarged(frame, merger, condition)
            if frame.format.is_yuv:
                self._scale_chroma(frame, merger, result, condition)
        else:
            result = self._scaled(self._at_own_size(frame, merger), options, condition)
            if plan.gathers_detail:
                self._add_detail(self._enlarged(frame, merger, condition), result, merger)
        return clip_to_depth(result)

    def _scale_chroma(self, frame: Frame, merger: Merger, result: Frame, condition: Condition | None) -> None:
        luma = None
        if condition and condition.chroma:
            luma = chroma_guide(self._in_place(merger.accumulators[0], frame.planes[0]), frame.format)
        for accumulator, plane, out in zip(merger.accumulators[1:], frame.planes[1:], result.planes[1:], strict=True):
            self._plan.scale_chroma(self._in_place(accumulator, plane), out, condition, luma)

    def _in_place(self, accumulator: TemporalAccumulator, plane: Image) -> Image:
        """The merged plane at its full size. Nothing outside the part in view is read, so that is left unwritten."""
        merged, (x, y), (width, height) = accumulator.pixels, accumulator.origin, accumulator.size
        if merged.shape != plane.shape:
            merged = self._pool.take(plane.shape, plane.dtype)
            merged[y : y + height, x : x + width] = accumulator.pixels
        return merged

    def _add_detail(self, detail: Frame, result: Frame, merger: Merger) -> None:
        merger.tiles.kernels.add_detail(detail.planes[0], result.planes[0])
        if not self._plan.overshoot:
            spare = self._pool.take(result.planes[0].shape[:2], result.planes[0].dtype)
            for accumulator, out in zip(
                merger.accumulators[: 1 if result.format.is_yuv else None], channels(result), strict=False
            ):
                self._plan.confine(out, accumulator.pixels, spare)

    def _enlarged(self, frame: Frame, merger: Merger, condition: Condition | None) -> Frame:
        """The doubled picture, or its detail alone, at the output's size. Chroma is left unwritten."""
        plan = self._plan
        result = frame.blank(plan.size, self._pool)
        doublers = self._doublers(frame, merger, condition) if condition else [None] * len(merger.accumulators)
        for accumulator, doubler, out in zip(merger.accumulators, doublers, channels(result), strict=True):
            doubled = self._pool.take(accumulator.doubled_shape, out.dtype)
            doubled = accumulator.double(doubled, doubler, detail_alone=not plan.replaces_doubling)
            if plan.replaces_doubling and not plan.overshoot:
                merger.tiles.kernels.confine_doubled(accumulator.pixels, doubled, 0, 0, True)
            plane = plan.finish(doubled, out)
            if frame.planes[0].ndim == 2:
                return replace(result, planes=(plane, *result.planes[1:]))
        return result

    def _doublers(self, frame: Frame, merger: Merger, condition: Condition) -> Sequence[Doubler | None]:
        """Fine, for each accumulator. RGB's colour can be denoised only in its three channels together."""
        double = self._plan.fine(condition)
        if frame.format is not PixelFormat.RGB or not condition.chroma:
            return [double] * len(merger.accumulators)
        order = channel_order(frame)
        rgb = np.dstack([merger.accumulators[index].pixels for index in order])
        rgb = denoised_colors(rgb, condition.chroma, (0, 0, *size_of(rgb)))
        return [partial(lambda channel, _, out: double(channel, out), rgb[..., index]) for index in order]

    def _at_own_size(self, frame: Frame, merger: Merger) -> Frame:
        """The frame, with the part in view merged."""
        is_whole = self._plan.is_whole(frame)
        if is_whole and frame.planes[0].ndim == 2:
            return replace(frame, planes=tuple(accumulator.pixels for accumulator in merger.accumulators))
        merged = replace(frame, planes=frame.blank(frame.size, self._pool).planes)
        if not is_whole:
            for out, plane in zip(merged.planes, frame.planes, strict=True):
                np.copyto(out, plane)
        for crop, accumulator in zip(self._plan.crops(merged), merger.accumulators, strict=True):
            crop.pixels[...] = accumulator.pixels
        return merged

    def _scaled(self, frame: Frame, options: ScaleOptions, condition: Condition | None = None) -> Frame:
        self._scaler.options = options
        return weighted_by_alpha(partial(self._scaler, condition=condition), options.method)(frame)

    def _condition(self, frame: Frame, merger: Merger, options: ScaleOptions) -> Condition:
        """What fine is told: the noise that merging has left."""
        self._scaler.options = options
        if options.denoise == "auto":
            whole = self._scaler.condition(frame, merger.profile.of_planes(channel_order(frame)))
        else:
            whole = Condition(deviation=options.denoise)
        noise, left, _ = self.status
        return whole.scaled(left / noise) if noise else whole
