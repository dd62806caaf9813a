"""Which part of a frame is merged, and how the doubled part becomes the output."""

import math
from fractions import Fraction
from functools import partial

import numpy as np

from edge.core.grids import Axis
from edge.core.merging.accumulator import Doubler, PlaneCrop
from edge.core.scaler import Resampler
from edge.core.types import Condition, Image
from edge.frames.frame import Frame
from edge.geometry.navigation import mirrors
from edge.geometry.placement import Placement, place
from edge.geometry.sizes import output_size
from edge.options.scaling import ScaleOptions
from edge.view.scaler import PlaneScaler

# Pixels around the view that are merged too, for the kernels to reach into. A small pan also stays within them.
_MARGIN, _MARGIN_FOR_FINE = 8, 12
_WINDOW_STEP = 16
# The footprints at which sharp doubles a second time, and at which it would a fourth, if it did not stop at three.
_TWICE, _FOUR_TIMES = Fraction(1, 4), Fraction(1, 16)
_AROUND = np.ones((3, 3), np.uint8)


class MergePlan:
    def __init__(self, options: ScaleOptions, frame: Frame) -> None:
        placement, is_fine = place(options, frame), options.method == "fine"
        self.size = output_size(options, frame.nominal)
        self._transposed, self._mirrors = bool(options.rotate % 180), mirrors(options)
        self._window, axes = window_and_axes(options, placement, _MARGIN_FOR_FINE if is_fine else _MARGIN)
        footprint = max(axis.footprint for axis in axes)

        self.gathers_detail = footprint < 1 and options.method != "nearest" and not frame.format.has_alpha
        self.doubles_by_fine = self.gathers_detail and is_fine
        begins_by_doubling = options.method in ("sharp", "fine") and not options.crossed
        self.replaces_doubling = self.gathers_detail and begins_by_doubling and footprint > _FOUR_TIMES
        """The merged picture takes the place of the method's first doubling. If not, its detail is added at the end."""
        self.overshoot = options.overshoot is not False
        planned = partial(Resampler, antialias=False, tile=options.tile, threads=options.threads)
        if self.gathers_detail:
            across, down = (axis.doubled(centred=True) for axis in axes)
            self._copies = across.is_identity and down.is_identity
            method = "sharp" if self.replaces_doubling and footprint <= _TWICE else "bicubic"
            overshoot = self.overshoot or not self.replaces_doubling
            self._finish = planned(across, down, method=method, a=-0.75, overshoot=overshoot)
            if not self.overshoot and not self.replaces_doubling:
                self._nearest = planned(*axes, method="nearest")
        if self.doubles_by_fine:
            whole = (Axis.on_grid("center", axis.source, 2 * axis.source, "fine") for axis in axes)
            self._fine = planned(*whole, method="fine")
        if self.replaces_doubling and frame.format.is_yuv:
            self.scale_chroma = PlaneScaler(options, frame, placement, chroma=True)

    def crops(self, frame: Frame) -> list[PlaneCrop]:
        """Views of the frame's own memory."""
        crops = []
        for index, channel in enumerate(channels(frame)):
            chroma = index > 0 and frame.format.is_yuv
            subsampling = frame.format.subsampling if chroma else (1, 1)
            columns, rows = (
                slice(low // step, -(-high // step))
                for (low, high), step in zip(self._window, subsampling, strict=True)
            )
            doubled = self.gathers_detail and not chroma
            crops.append(PlaneCrop(channel[rows, columns], (columns.start, rows.start), subsampling, doubled))
        return crops

    def is_whole(self, frame: Frame) -> bool:
        return self._window == tuple((0, side) for side in frame.size) and not frame.format.has_alpha

    def fine(self, condition: Condition) -> Doubler:
        """Fine is not symmetric, so it sees the picture turned, as it does without merging."""
        double = self._fine.with_condition(condition)
        return lambda pixels, out: double(self._turned(pixels), self._turned(out))

    def finish(self, doubled: Image, out: Image) -> Image:
        """The output, in `out` unless `doubled` will do as it is."""
        view = self._turned(doubled)
        if not self._copies:
            return self._finish(view, out)
        view = view[: out.shape[0], : out.shape[1]]
        if view.flags.c_contiguous and out.flags.c_contiguous:
            return view
        out[...] = view
        return out

    def confine(self, out: Image, merged: Image, spare: Image) -> None:
        """Hold each pixel of the output to the range of the 3×3 merged pixels around it."""
        import cv2  # Most views can do without it.

        for extreme, limit in ((cv2.erode, np.maximum), (cv2.dilate, np.minimum)):
            limit(out, self._nearest(self._turned(extreme(merged, _AROUND)), spare), out=out)

    def _turned(self, plane: Image) -> Image:
        across, down = (slice(None, None, -1 if mirrored else 1) for mirrored in self._mirrors)
        return plane[down, across].swapaxes(0, 1) if self._transposed else plane[down, across]


def window_and_axes(
    options: ScaleOptions, placement: Placement, margin: int
) -> tuple[tuple[tuple[int, int], ...], tuple[Axis, ...]]:
    """The frame's columns and rows in and around the view, and the output's axes as they read those alone."""
    order = slice(None, None, -1 if options.rotate % 180 else 1)
    sides = map(in_view, [margin] * 2, [placement.across, placement.down][order], placement.region, mirrors(options))
    window, axes = zip(*sides, strict=True)
    return window, axes[order]


def in_view(margin: int, axis: Axis, offset: int, mirrored: bool) -> tuple[tuple[int, int], Axis]:
    """The pixels to merge along one side of the frame, and the axis as it reads those alone."""
    reach = margin + math.ceil(3 * axis.footprint)
    first, end = math.floor(axis.start) - reach, math.ceil(axis.start + axis.step * axis.target) + reach
    limit = offset + axis.source
    low, high = (limit - end, limit - first) if mirrored else (offset + first, offset + end)
    low, high = max(low - low % _WINDOW_STEP, offset), min(high + -high % _WINDOW_STEP, limit)
    skipped = limit - high if mirrored else low - offset
    return (low, high), axis._replace(source=high - low, start=axis.start - skipped)


def channel_order(frame: Frame) -> tuple[int, ...]:
    """All but alpha, beginning with the one that has most of the brightness."""
    return (0,) if frame.format.is_grey else (0, 1, 2) if frame.format.is_yuv else (1, 0, 2)


def channels(frame: Frame) -> list[Image]:
    plane = frame.planes[0]
    return list(frame.planes) if plane.ndim == 2 else [plane[..., index] for index in channel_order(frame)]
