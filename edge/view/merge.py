"""Scales frames as FrameScaler does, after merging each with those before it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from edge.core.chroma import denoised_colors
from edge.core.merging.accumulator import Doubler, PlaneCrop, TemporalAccumulator, Toned
from edge.core.merging.cells import TileScheduler
from edge.core.merging.merger import Merger
from edge.core.merging.sliding import SHORTEST_SIDE, slide
from edge.core.noise.profile import NoiseProfile
from edge.core.noise.video import NoiseEstimator
from edge.core.types import Condition, Image, Point, size_of
from edge.frames.buffers import BufferPool
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.options.scaling import ScaleOptions
from edge.view.curve import ToneCurve, slope_table
from edge.view.mergeplan import MergePlan, channel_order, channels
from edge.view.scaler import chroma_guide, clip_to_depth
from edge.view.tone import TonedScaler, tone_planes, toned, toned_condition

# A camera has been away if no frame came for this long, and for this many of its last intervals.
_ABSENCE_NS, _ABSENCE_INTERVALS = 10**9, 8


class MergeStatus(NamedTuple):
    """Of brightness, or of green. Noise is a deviation in the frame's own levels, and 0 until it is measured."""

    noise: float = 0.0
    noise_left: float = 0.0
    frames: float = 1.0
    """How many are merged, as a mean over the view."""


class _Merged(NamedTuple):
    """The pixels to show, for each accumulator."""

    crops: list[Image]
    toned: Sequence[Toned | None]


class FrameMerger:
    """Takes the place of a FrameScaler, for one stream. Any thread may replace `options`, `reset`, or read `status`.

    It weighs colours by their alpha itself, so it must not be wrapped in `premultiplied`.
    """

    def __init__(self, options: ScaleOptions) -> None:
        self.options = options
        self.curve: ToneCurve | None = None
        """It tones what is shown, and leaves the merged past in the camera's levels."""
        self.status = MergeStatus()
        self._scaler, self._pool = TonedScaler(), BufferPool()
        self._planned_for: object = None
        self._merger: Merger | None = None
        self._stream: object = None
        self._time = self._interval = 0
        self._estimated: object = None
        self._noise = NoiseProfile.white(0)
        self._followed: Merger
        self._has_added, self._merges, self._slide = False, True, (0.0, 0.0)

    def reset(self) -> None:
        """Forget the past, and free its memory."""
        self._merger, self.status = None, MergeStatus()

    def merged_crops(self) -> list[PlaneCrop]:
        """Copies of what it has made of the part in view, in the order of `channels`."""
        accumulators = self._merger.accumulators if self._merger else ()
        return [PlaneCrop(each.pixels.copy(), each.origin) for each in accumulators]

    def is_stale_at(self, frame: Frame) -> bool:
        """Whether this frame, and so any later one, comes too long after the last to be merged with it."""
        interval = frame.timestamp_ns - self._time
        return interval > 0 and not frame.repeated and not self._follows(interval)

    def __call__(self, frame: Frame) -> Frame:
        options = self.options
        if frame.fault:
            self.reset()
            return self._scaler(frame, options)
        return self._shown(frame, self._merged(frame, options), options)

    def follow(self, frame: Frame, options: ScaleOptions, *, merges: bool) -> Point | None:
        """The first half of a steady view's call. It gives how far the scene has moved, in the frame's pixels.

        That is None for a first frame or a repeated one. Unless it `merges`, brightness alone is merged, to find that.
        """
        self._followed, self._merges = self._merged(frame, options, watchful=True, brightness_alone=not merges), merges
        return self._followed.shift() if self._has_added else None

    def show(self, frame: Frame, options: ScaleOptions, by: Point) -> Frame:
        """The second half: the picture of a view that lies `by` a few pixels from that of the options."""
        if self._replan(frame, options) and self._merges:
            self._followed.recrop(self._plan.crops(frame))
        self._slide = by
        try:
            if self._merges:
                return self._shown(frame, self._followed, options)
            if any(by):
                frame = self._with_crops(frame, [crop.pixels for crop in self._plan.crops(frame)])
            return self._scaler(frame, options, self.curve)
        finally:
            self._slide = 0.0, 0.0

    def _replan(self, frame: Frame, options: ScaleOptions) -> bool:
        key = options, frame.size, frame.nominal, frame.format, frame.siting
        if is_new := key != self._planned_for:
            self._plan, self._planned_for = MergePlan(options, frame), key
        return is_new

    def _merged(
        self, frame: Frame, options: ScaleOptions, *, watchful: bool = False, brightness_alone: bool = False
    ) -> Merger:
        self._replan(frame, options)
        crops, merger, self._has_added = self._plan.crops(frame), self._merger, False
        crops = [crops[0]._replace(doubled=False)] if brightness_alone else crops
        stream = frame.size, frame.format, frame.bits, frame.full_range, frame.matrix, options.tile, options.threads
        if merger and (stream, brightness_alone) == self._stream:
            merger.recrop(crops)
            if frame.repeated:
                return merger
            interval, self._time = frame.timestamp_ns - self._time, frame.timestamp_ns
            if merger.is_duplicate(crops):
                return merger
            if self._follows(interval):
                self._interval = interval
                denoised_later = self._plan.doubles_by_fine and bool(options.denoise)
                merger.add(crops, self._noise_of(frame, crops), denoised_later=denoised_later, watchful=watchful)
                self._has_added = True
                return merger
        self._merger = merger = Merger(crops, TileScheduler(options.tile, options.threads), frame.peak)
        self._stream, self._time, self._interval = (stream, brightness_alone), frame.timestamp_ns, 0
        self._estimated, self._noise = None, NoiseProfile.white(0, len(crops))
        self._noise_of(frame, crops)
        return merger

    def _noise_of(self, frame: Frame, crops: list[PlaneCrop]) -> NoiseProfile:
        """By crop. A frame that does not bring its source's noise is measured here, in the part that is in view."""
        if frame.noise:
            if frame.noise.temporal:  # One picture's texture could be taken for noise, and averaged away.
                self._noise = frame.noise.of_planes(channel_order(frame)[: len(crops)])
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
        counts = merger.accumulators[0].counts
        self.status = MergeStatus(merger.noise, merger.noise * math.sqrt((1 / counts).mean()), float(counts.mean()))
        before, after = self._curves(frame)
        result = self._picture(frame, merger, options, before)
        return toned(result, after, self._pool) if after else result

    def _curves(self, frame: Frame) -> tuple[ToneCurve | None, ToneCurve | None]:
        """For the unrounded merged pixels, and for the finished picture."""
        curve = self.curve
        if frame.bits > 8:  # Rounding to so many bits loses nothing that could be seen.
            return None, curve
        if curve and curve.saturation < 1 and frame.format is PixelFormat.RGB and self._plan.gathers_detail:
            # Each channel gathers its own detail, which would bring colour back.
            return curve._replace(saturation=1), ToneCurve(saturation=curve.saturation)
        return curve, None

    def _picture(self, frame: Frame, merger: Merger, options: ScaleOptions, curve: ToneCurve | None) -> Frame:
        plan, merged = self._plan, self._merged_pixels(frame, merger, curve)
        condition = self._condition(frame, merger, options, curve) if plan.doubles_by_fine else None
        if plan.replaces_doubling:
            result = self._enlarged(frame, merger, merged, condition)
            if frame.format.is_yuv:
                self._scale_chroma(frame, merger, merged.crops, result, condition)
        else:
            result = self._scaler(self._with_crops(frame, merged.crops), options, condition=condition)
            if plan.gathers_detail:
                self._add_detail(self._enlarged(frame, merger, merged, condition), result, merger, merged.crops)
        return clip_to_depth(result)

    def _merged_pixels(self, frame: Frame, merger: Merger, curve: ToneCurve | None) -> _Merged:
        accumulators, take = merger.accumulators, self._pool.take
        if curve is None:
            return _Merged([each.pixels for each in accumulators], [None] * len(accumulators))
        sources = [each.unrounded(take(each.means.shape, each.means.dtype)) for each in accumulators]
        if frame.format.is_yuv or frame.format.is_grey:
            planes = [take(source.shape) for source in sources]
            tone_planes(sources, planes, curve, frame)
        else:
            order, rgb = channel_order(frame), take((*sources[0].shape, 3))
            tone_planes([np.dstack([sources[index] for index in order])], [rgb], curve, frame)
            planes = [rgb[..., index].copy() for index in order]
        slopes = slope_table(curve, frame.full_range)
        crops = [plane[: each.size[1], : each.size[0]] for plane, each in zip(planes, accumulators, strict=True)]
        return _Merged(crops, [Toned(plane, slopes) for plane in planes])

    def _scale_chroma(
        self, frame: Frame, merger: Merger, crops: list[Image], result: Frame, condition: Condition | None
    ) -> None:
        luma, planes = None, list(zip(merger.accumulators, crops, frame.planes, strict=True))
        if condition and condition.chroma:
            luma = chroma_guide(self._in_place(*planes[0], (1, 1)), frame.format)
        for plane, out in zip(planes[1:], result.planes[1:], strict=True):
            self._plan.scale_chroma(self._in_place(*plane, frame.format.subsampling), out, condition, luma)

    def _in_place(self, accumulator: TemporalAccumulator, pixels: Image, plane: Image, pitch: Point) -> Image:
        """The merged plane at its full size. Nothing outside the part in view is read, so that is left unwritten."""
        (x, y), (width, height) = accumulator.origin, accumulator.size
        if pixels.shape == plane.shape:
            return self._slid(pixels, pitch)
        merged = self._pool.take(plane.shape, plane.dtype)
        self._slide_into(merged[y : y + height, x : x + width], pixels, pitch)
        return merged

    def _slid(self, plane: Image, pitch: Point = (1, 1)) -> Image:
        return self._slide_into(self._pool.take(plane.shape, plane.dtype), plane, pitch) if any(self._slide) else plane

    def _slide_into(self, out: Image, plane: Image, pitch: Point) -> Image:
        """`pitch` is the frame's pixels to each of the plane's."""
        if not any(self._slide) or min(plane.shape) < SHORTEST_SIDE:
            out[...] = plane
        elif out.strides[1] != out.itemsize:  # One channel of several.
            out[...] = self._slid(plane, pitch)
        else:
            # Chroma and the doubled picture are smooth enough for fewer taps.
            method = "bilinear" if not self._plan.overshoot else "lanczos" if pitch == (1, 1) else "bicubic"
            by = self._slide[0] / pitch[0], self._slide[1] / pitch[1]
            is_plain = plane.strides[1] == plane.itemsize and plane.flags.aligned
            slide(plane if is_plain else plane.copy(), out, by, method, self._followed.tiles.kernels)
        return out

    def _add_detail(self, detail: Frame, result: Frame, merger: Merger, crops: list[Image]) -> None:
        merger.tiles.kernels.add_detail(detail.planes[0], result.planes[0])
        if not self._plan.overshoot:
            spare = self._pool.take(result.planes[0].shape[:2], result.planes[0].dtype)
            for pixels, out in zip(crops[: 1 if result.format.is_yuv else None], channels(result), strict=False):
                self._plan.confine(out, self._slid(pixels), spare)

    def _enlarged(self, frame: Frame, merger: Merger, merged: _Merged, condition: Condition | None) -> Frame:
        """The doubled picture, or its detail alone, at the output's size. Chroma is left unwritten."""
        plan = self._plan
        result = frame.blank(plan.size, self._pool)
        doublers = self._doublers(frame, merged.crops, condition) if condition else [None] * len(merger.accumulators)
        for accumulator, pixels, tone, doubler, out in zip(
            merger.accumulators, *merged, doublers, channels(result), strict=True
        ):
            doubled = self._pool.take(accumulator.doubled_shape, out.dtype)
            doubled = accumulator.double(doubled, doubler, detail_alone=not plan.replaces_doubling, toned=tone)
            if plan.replaces_doubling and not plan.overshoot:
                merger.tiles.kernels.confine_doubled(pixels, doubled, 0, 0, True)
            plane = plan.finish(self._slid(doubled, (0.5, 0.5)), out)
            if frame.planes[0].ndim == 2:
                return replace(result, planes=(plane, *result.planes[1:]))
        return result

    def _doublers(self, frame: Frame, crops: list[Image], condition: Condition) -> Sequence[Doubler | None]:
        """Fine, for each accumulator. RGB's colour can be denoised only in its three channels together."""
        double = self._plan.fine(condition)
        if frame.format is not PixelFormat.RGB or not condition.chroma:
            return [double] * len(crops)
        order = channel_order(frame)
        rgb = np.dstack([crops[index] for index in order])
        rgb = denoised_colors(rgb, condition.chroma, (0, 0, *size_of(rgb)))
        return [partial(lambda channel, _, out: double(channel, out), rgb[..., index]) for index in order]

    def _with_crops(self, frame: Frame, crops: list[Image]) -> Frame:
        """The frame, with these for the part in view."""
        is_whole = self._plan.is_whole(frame)
        if is_whole and frame.planes[0].ndim == 2 and not any(self._slide):
            return replace(frame, planes=tuple(crops))
        merged = replace(frame, planes=frame.blank(frame.size, self._pool).planes)
        if not is_whole:
            for out, plane in zip(merged.planes, frame.planes, strict=True):
                np.copyto(out, plane)
        for crop, pixels in zip(self._plan.crops(merged), crops, strict=True):
            self._slide_into(crop.pixels, pixels, crop.subsampling)
        return merged

    def _condition(self, frame: Frame, merger: Merger, options: ScaleOptions, curve: ToneCurve | None) -> Condition:
        """What fine is told: the noise that merging has left, as the curve shows it."""
        if options.denoise == "auto":
            whole = self._scaler.condition(frame, options, merger.profile.of_planes(channel_order(frame)))
        else:
            whole = Condition(deviation=options.denoise)
        if curve:
            whole = toned_condition(whole, curve, frame, merger.accumulators[0].pixels)
        noise, left, _ = self.status
        return whole.scaled(left / noise) if noise else whole
